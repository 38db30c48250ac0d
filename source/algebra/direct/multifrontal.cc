// The multifrontal method with pivots fixed in advance. The caller checks what comes of it.
#include "algebra/direct/assembly_tree.h"
#include "algebra/direct/dense_front.h"
#include "algebra/direct/substitution.h"
#include "algebra/huge_pages.h"
#include "algebra/memory.h"
#include "support/collectives.h"

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include <algorithm>
#include <numeric>
#include <utility>

namespace stepwell::algebra
{
namespace
{
using Front = AssemblyTree::Front;

/// The factors of a matrix with a strong diagonal decay into subnormal numbers, which are slow.
class FlushToZero
{
#ifdef __SSE__
public:
  FlushToZero()
  {
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
  }
  FlushToZero(const FlushToZero &) = delete;
  FlushToZero &operator=(const FlushToZero &) = delete;
  ~FlushToZero()
  {
    _MM_SET_FLUSH_ZERO_MODE(before_);
  }

private:
  unsigned before_ = _MM_GET_FLUSH_ZERO_MODE();
#endif
};

constexpr int tag = 7741;

/// Calls transfer(address, bytes) on pieces that MPI can count.
template <typename Number, typename Transfer>
void in_pieces(Number *values, std::size_t size, const Transfer &transfer)
{
  constexpr std::size_t piece = std::size_t{1} << 27U;
  for (std::size_t done = 0; done < size; done += piece)
    transfer(values + done, static_cast<int>(std::min(piece, size - done) * sizeof(Number)));
}

template <typename Number>
void send(const Number *values, std::size_t size, int rank, MPI_Comm communicator)
{
  in_pieces(values, size,
            [&](const void *data, int bytes)
            { MPI_Send(data, bytes, MPI_BYTE, rank, tag, communicator); });
}

template <typename Number>
void receive(Number *values, std::size_t size, int rank, MPI_Comm communicator)
{
  in_pieces(values, size,
            [&](void *data, int bytes)
            { MPI_Recv(data, bytes, MPI_BYTE, rank, tag, communicator, MPI_STATUS_IGNORE); });
}

int most_rows(const AssemblyTree &tree)
{
  return std::ranges::max(tree.fronts, {}, &Front::n_rows).n_rows;
}

/// The front that is worked on, and the updates that wait: packed lower triangles, side by side.
template <typename Number>
class Elimination
{
public:
  Elimination(const AssemblyTree &tree, int n_sides, bool averages)
      : tree_(tree), n_sides_(n_sides), averages_(averages), dense_(n_sides, most_rows(tree)),
        in_front_(tree.n_positions), targets_(most_rows(tree))
  {
    std::size_t most = 0;
    for (const Front &front : tree.fronts)
    {
      for (int child = 0; child < front.n_children; ++child)
        pop();
      push(front);
      most = std::max(most, top_);
    }
    stack_ = uninitialized_array<Number>(most);
    top_ = 0;
    waiting_.clear();
  }

  /// Writes the packed columns of each side. Returns false if a pivot was zero.
  bool run(std::span<const double> own, std::span<const double> received,
           std::array<typename Substitution<Number>::Places, 2> factors, MPI_Comm communicator)
  {
    [[maybe_unused]] const FlushToZero mode;
    bool is_sound = true;
    for (const Front &front : tree_.fronts)
    {
      if (front.source >= 0)
      {
        receive(push(front), n_sides_ * front.n_updates(), front.source, communicator);
        continue;
      }
      assemble(front, own, received);
      is_sound &= dense_.eliminate(front.n_pivots);
      Number *update = push(front);
      for (int side = 0; side < n_sides_ && front.n_rows > 0; ++side)
      {
        Substitution<Number>::pack(dense_.column(side, 0), front.n_rows, front.n_pivots,
                                   factors[side]);
        for (int j = front.n_pivots; j < front.n_rows; ++j)
          update = std::copy_n(dense_.column(side, j) + j, front.n_rows - j, update);
      }
    }
    if (tree_.destination >= 0)
      send(stack_.get(), top_, tree_.destination, communicator);
    return is_sound;
  }

private:
  Number *push(const Front &front)
  {
    if (front.n_updates() > 0)
      waiting_.push_back(&front);
    const std::size_t start = std::exchange(top_, top_ + n_sides_ * front.n_updates());
    return stack_ ? stack_.get() + start : nullptr;
  }

  const Front &pop()
  {
    const Front &front = *waiting_.back();
    waiting_.pop_back();
    top_ -= n_sides_ * front.n_updates();
    return front;
  }

  void assemble(const Front &front, std::span<const double> own, std::span<const double> received)
  {
    dense_.reset(front.n_rows);
    const std::span<const int> rows = tree_.rows_of(front);
    for (int i = 0; i < front.n_rows; ++i)
      in_front_[rows[i]] = i;
    for (int j = front.first_column; j < front.end_column; ++j)
      for (std::size_t k = tree_.column_starts[j]; k < tree_.column_starts[j + 1]; ++k)
      {
        const AssemblyTree::Entry entry = tree_.entries[k];
        const double value =
            entry.value < own.size() ? own[entry.value] : received[entry.value - own.size()];
        dense_.column(n_sides_ == 2 ? entry.mirrored : 0, in_front_[j])[in_front_[entry.row]] +=
            static_cast<Number>(averages_ && entry.row != j ? value / 2 : value);
      }
    for (int child = 0; child < front.n_children; ++child)
      add_update(pop());
  }

  void add_update(const Front &child)
  {
    const std::span<const int> rows = tree_.rows_of(child).subspan(child.n_pivots);
    const int n = static_cast<int>(rows.size());
    int *const targets = targets_.data();
    for (int i = 0; i < n; ++i)
      targets[i] = in_front_[rows[i]];
    const Number *update = stack_.get() + top_;
    for (int side = 0; side < n_sides_; ++side)
      for (int j = 0; j < n; ++j)
      {
        Number *const column = dense_.column(side, targets[j]);
        for (int i = j; i < n;)
          if (constexpr int run = 8; i + run <= n && targets[i + run - 1] == targets[i] + run - 1)
          {
            Number *const out = column + targets[i];
#pragma omp simd
            for (int k = 0; k < run; ++k)
              out[k] += update[k];
            i += run;
            update += run;
          }
          else
            for (const int end = std::min(i + run, n); i < end; ++i)
              column[targets[i]] += *update++;
      }
  }

  const AssemblyTree &tree_;
  int n_sides_;
  bool averages_;
  DenseFront<Number> dense_;
  std::vector<int> in_front_, targets_;
  UninitializedArray<Number> stack_;
  std::size_t top_ = 0;
  std::vector<const Front *> waiting_;
};

template <typename Number>
class Multifrontal final : public Factors
{
public:
  Multifrontal(std::shared_ptr<const AssemblyTree> tree, bool symmetric, MPI_Comm communicator)
      : tree_(std::move(tree)), n_sides_(symmetric ? 1 : 2), communicator_(communicator)
  {
    for (const Front &front : tree_->fronts)
      for (int j = 0; j < front.n_pivots; ++j)
        lengths_[j % Sweep::n_streams] += front.n_rows - j;
    size_ = std::reduce(lengths_.begin(), lengths_.end());
  }

  bool factorize(const CompressedRows &rows, bool averages)
  {
    std::optional<Elimination<Number>> elimination;
    const auto allocate = [&]
    {
      // Large factors get pages of their own, so what the assembly has freed would add to the peak.
      if (size_ > 1000000)
        return_freed_memory();
      for (int side = 0; side < n_sides_; ++side)
      {
        sides_[side] = uninitialized_array<Number>(size_ + Sweep::n_streams * Sweep::slack);
        for (Number *end : places(side, true))
          std::fill_n(end, Sweep::slack, 0);
      }
      x_.resize(tree_->n_positions);
      scratch_.resize(most_rows(*tree_) + Sweep::slack);
      elimination.emplace(*tree_, n_sides_, averages);
    };
    mpi::collectively(communicator_, allocate);
    const bool is_sound =
        elimination->run(rows.values, tree_->part.received_values(rows),
                         {places(0, false), places(n_sides_ - 1, false)}, communicator_);
    return !mpi::any(!is_sound, communicator_);
  }

  bool is_distributed() const override { return true; }

  void solve(std::span<double> x, bool transposed) override
  {
    const AssemblyTree &tree = *tree_;
    if (x_.size() > x.size())
      std::ranges::fill(x_, 0);
    for (std::size_t i = 0; i < x.size(); ++i)
      x_[tree.positions[i]] = x[i];

    typename Sweep::Places packed = places(transposed ? n_sides_ - 1 : 0, false);
    for (const Front &front : tree.fronts)
      if (front.source >= 0)
        take(front, front.source, /*adds=*/true);
      else if (front.n_pivots > 0)
        Sweep::forward(tree.rows_of(front), front.n_pivots, packed, x_.data(), scratch_.data());
    if (tree.destination >= 0)
    {
      give(tree.fronts.back(), tree.destination);
      take(tree.fronts.back(), tree.destination, /*adds=*/false);
    }
    packed = places(transposed ? 0 : n_sides_ - 1, true);
    for (auto front = tree.fronts.rbegin(); front != tree.fronts.rend(); ++front)
      if (front->source >= 0)
        give(*front, front->source);
      else if (front->n_pivots > 0)
        Sweep::backward(tree.rows_of(*front), front->n_pivots, packed, x_.data(), scratch_.data());

    for (std::size_t i = 0; i < x.size(); ++i)
      x[i] = x_[tree.positions[i]];
  }

  std::size_t memory() const override
  {
    return n_sides_ * size_ * sizeof(Number) + tree_->rows.size() * sizeof(int);
  }

private:
  using Sweep = Substitution<Number>;

  /// The starts or the ends of one side's streams.
  typename Sweep::Places places(int side, bool at_end) const
  {
    typename Sweep::Places result;
    Number *start = sides_[side].get();
    for (int stream = 0; stream < Sweep::n_streams; start += lengths_[stream++] + Sweep::slack)
      result[stream] = at_end ? start + lengths_[stream] : start;
    return result;
  }

  // The unknowns of a front's update go to another rank, or come from there.
  void give(const Front &front, int rank)
  {
    const std::span<const int> rows = tree_->rows_of(front).subspan(front.n_pivots);
    std::ranges::transform(rows, scratch_.begin(), [&](int row) { return x_[row]; });
    send(scratch_.data(), rows.size(), rank, communicator_);
  }

  void take(const Front &front, int rank, bool adds)
  {
    const std::span<const int> rows = tree_->rows_of(front).subspan(front.n_pivots);
    receive(scratch_.data(), rows.size(), rank, communicator_);
    for (std::size_t i = 0; i < rows.size(); ++i)
      x_[rows[i]] = adds ? x_[rows[i]] + scratch_[i] : scratch_[i];
  }

  std::shared_ptr<const AssemblyTree> tree_;
  int n_sides_;
  MPI_Comm communicator_;
  std::size_t size_ = 0;
  std::array<std::size_t, Sweep::n_streams> lengths_{};
  std::array<UninitializedArray<Number>, 2> sides_;
  std::vector<double> x_, scratch_;
};
} // namespace

std::unique_ptr<Factors> factorize_by_fronts(const CompressedRows &rows,
                                             const FrontOptions &options, MPI_Comm communicator,
                                             Symbolic &symbolic)
{
  if (!symbolic)
    symbolic =
        std::make_shared<AssemblyTree>(rows, options.symmetric, options.solves, communicator);
  const auto in = [&](auto number) -> std::unique_ptr<Factors>
  {
    auto factors = std::make_unique<Multifrontal<decltype(number)>>(
        std::static_pointer_cast<AssemblyTree>(symbolic),
        options.symmetric || options.takes_symmetric_part, communicator);
    return factors->factorize(rows, options.takes_symmetric_part) ? std::move(factors) : nullptr;
  };
  return options.single_precision ? in(0.F) : in(0.);
}
} // namespace stepwell::algebra
