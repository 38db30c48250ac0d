#include "algebra/trace.h"

#include <utility>

namespace stepwell::algebra
{
bool Node::is_live() const
{
  return trace != nullptr && number >= trace->first_;
}

void Sweep::add(Node node, Summand summand)
{
  std::vector<Summand> &summands = adjoints_[node.number];
  if (!summands.empty() && summands.back().vector == summand.vector)
    summands.back().factor += summand.factor;
  else
    summands.push_back(std::move(summand));
}

Sweep::Summand Sweep::take_shared(Node node)
{
  if (adjoints_.at(node.number).size() > 1)
    return {1, std::make_shared<Vector>(take(node))};
  return adjoints_.extract(node.number).mapped()[0];
}

Vector Sweep::take(Node node)
{
  const std::vector<Summand> summands = std::move(adjoints_.extract(node.number).mapped());
  Vector fresh, *sum = &fresh;
  std::vector<Vector::Summand> terms;
  for (const auto &[factor, vector] : summands)
  {
    terms.push_back({factor, vector.get()});
    sum = vector.use_count() == 1 ? vector.get() : sum;
  }
  if (sum == &fresh || terms.size() > 1 || terms[0].factor != 1)
    sum->combine(terms);
  return std::move(*sum);
}

Node Trace::record(Transpose transpose)
{
  const Node result = input();
  note(
      [result, transpose = std::move(transpose)](std::span<Sweep *const> sweeps)
      {
        for (Sweep *sweep : sweeps)
          if (sweep->has(result))
            transpose(*sweep, sweep->take(result));
      });
  return result;
}

Node Trace::map(Node x, std::function<void(Vector &)> transpose)
{
  if (!x.is_live())
    return {this};
  return record(
      [x, transpose = std::move(transpose)](Sweep &sweep, Vector adjoint)
      {
        transpose(adjoint);
        sweep.add(x, std::move(adjoint));
      });
}

Node Trace::sum(std::span<const Vector::Summand> summands)
{
  std::vector<std::pair<double, Node>> terms;
  for (const auto &[factor, vector] : summands)
    if (factor != 0 && node_of(*vector).is_live())
      terms.emplace_back(factor, node_of(*vector));
  if (terms.empty())
    return {this};
  if (terms.size() == 1 && terms[0].first == 1)
    return terms[0].second;

  const Node result = input();
  note(
      [result, terms = std::move(terms)](std::span<Sweep *const> sweeps)
      {
        for (Sweep *sweep : sweeps)
          if (sweep->has(result))
          {
            const Sweep::Summand adjoint = sweep->take_shared(result);
            for (const auto &[factor, node] : terms)
              sweep->add(node, {factor * adjoint.factor, adjoint.vector});
          }
      });
  return result;
}

Trace::Record Trace::cut()
{
  first_ = next_;
  return std::exchange(record_, {});
}

void Trace::reverse(const Record &record, std::span<Sweep *const> sweeps)
{
  for (auto operation = record.rbegin(); operation != record.rend(); ++operation)
    (*operation)(sweeps);
}

Trace::Action Trace::transposed(const Vector &layout, const Action &action)
{
  const std::int64_t first = first_;
  Record outer = cut();
  Vector x = layout, y = layout;
  const Node in = input();
  set_node(x, in);
  action(x, y);
  first_ = first;
  return [record = std::exchange(record_, std::move(outer)), in,
          out = node_of(y)](const Vector &adjoint, Vector &result)
  {
    Sweep sweep, *const only = &sweep;
    sweep.add(out, adjoint);
    reverse(record, {&only, 1});
    result.reinit(adjoint);
    if (sweep.has(in))
      result.add(1, sweep.take(in));
  };
}

void clear_entries(Vector &vector, std::span<const std::uint32_t> entries)
{
  if (const Node node = node_of(vector); node.trace != nullptr)
    return set_node(vector,
                    node.trace->map(node, [list = std::vector(entries.begin(), entries.end())](
                                              Vector &adjoint) { clear_entries(adjoint, list); }));
  const std::span<double> out = vector.local();
  for (const std::uint32_t entry : entries)
    out[entry] = 0;
}

void keep_entries(Vector &vector, std::span<const std::uint32_t> entries)
{
  if (const Node node = node_of(vector); node.trace != nullptr)
    return set_node(vector,
                    node.trace->map(node, [list = std::vector(entries.begin(), entries.end())](
                                              Vector &adjoint) { keep_entries(adjoint, list); }));
  const Vector whole = vector;
  vector.fill(0);
  for (const std::uint32_t entry : entries)
    vector.local()[entry] = whole.local()[entry];
}
} // namespace stepwell::algebra
