#pragma once

#include <stepwell/algebra/vector.h>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <vector>

// Reverse-mode differentiation of code that is linear in its vectors. A *traced* vector holds no
// numbers, but the name of a value in a Trace. Copies and combinations of traced vectors are traced
// and cost no arithmetic. Any other use of their entries is an Error, so no operation goes unseen.
namespace stepwell::algebra
{
class Trace;

/// A value in a trace. Without a trace, it is a constant.
struct Node
{
  Trace *trace = nullptr;
  std::int64_t number = 0;

  /// Whether it may depend on something.
  bool is_live() const;
};

Node node_of(const Vector &vector);
/// The vector must have its layout.
void set_node(Vector &vector, Node node);
inline bool is_traced(const Vector &vector)
{
  return node_of(vector).trace != nullptr;
}

/// The derivatives of one number by the values of a trace: their adjoints. Each is kept as a list
/// of summands until it is needed, and then summed in one pass.
class Sweep
{
public:
  struct Summand
  {
    double factor;
    std::shared_ptr<Vector> vector;
  };

  virtual ~Sweep() = default;

  void add(Node node, Summand summand);
  void add(Node node, Vector adjoint)
  {
    add(node, {1, std::make_shared<Vector>(std::move(adjoint))});
  }

  bool has(Node node) const { return adjoints_.contains(node.number); }
  /// Takes out an adjoint that it has: as a multiple of a vector that others may share, or as one
  /// to keep.
  Summand take_shared(Node node);
  Vector take(Node node);
  void clear() { adjoints_.clear(); }

private:
  std::map<std::int64_t, std::vector<Summand>> adjoints_;
};

/// A list of linear operations, each with its transpose.
class Trace
{
public:
  /// Passes the adjoint of an operation's result on to its arguments.
  using Transpose = std::function<void(Sweep &, Vector adjoint)>;
  using Action = std::function<void(const Vector &x, Vector &y)>;
  /// What is to be done on the way back, from its end to its start.
  using Record = std::vector<std::function<void(std::span<Sweep *const>)>>;

  /// A value that no operation of this record gives.
  Node input() { return {this, next_++}; }
  /// The result of any linear operation.
  Node record(Transpose transpose);
  /// A x, given what overwrites a vector y by A^T y.
  Node map(Node x, std::function<void(Vector &)> transpose);
  Node sum(std::span<const Vector::Summand> summands);
  /// Has @p work called when the sweeps come back here.
  void note(Record::value_type work) { record_.push_back(std::move(work)); }

  /// Hands out the operations so far. Their values count as constants from now on.
  Record cut();
  static void reverse(const Record &record, std::span<Sweep *const> sweeps);

  /// The transpose of the map that @p action is between vectors like @p layout, with all else held.
  Action transposed(const Vector &layout, const Action &action);

private:
  friend struct Node;

  Record record_;
  /// The live values are those from the first on.
  std::int64_t first_ = 1, next_ = 1;
};

/// Zeroes these of a rank's entries, in a traced vector too.
void clear_entries(Vector &vector, std::span<const std::uint32_t> entries);
/// Zeroes all others.
void keep_entries(Vector &vector, std::span<const std::uint32_t> entries);
} // namespace stepwell::algebra
