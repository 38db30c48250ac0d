#include <stepwell/algebra/vector.h>

#include "algebra/ghosts.h"
#include "algebra/mesh_stamp.h"
#include "algebra/spare_vectors.h"
#include "algebra/vector_storage.h"
#include "support/assertions.h"
#include "support/collectives.h"

#include <stepwell/algebra/world.h>
#include <stepwell/error.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>

namespace stepwell
{
namespace
{
const dealii::Utilities::MPI::Partitioner &partitioner(const Vector &vector)
{
  return *vector.storage().get_partitioner();
}

bool is_spread(const Vector &vector)
{
  return partitioner(vector).n_mpi_processes() > 1;
}

[[noreturn]] void refuse_entries()
{
  throw Error("This scheme or option reads single entries of a sensitivity, so it has no adjoint. "
              "Use another, or forward sensitivities.");
}

/// The entries of @p other, which is to be combined with @p vector.
const double *matching_entries(const Vector &vector, const Vector &other)
{
  if (other.local().size() != vector.local().size())
    throw Error("Vectors of " + std::to_string(vector.local().size()) + " and " +
                std::to_string(other.local().size()) +
                " entries cannot be combined. Give them one layout with reinit().");
  STEPWELL_ASSERT(algebra::may_share_mesh(vector, other),
                  "Vectors that are combined are of one mesh");
  return other.local().data();
}

/// Summands that are read in one loop. More would run out of registers.
struct Batch
{
  static constexpr std::size_t capacity = 6;
  std::array<double, capacity> factors;
  std::array<const double *, capacity> entries;
  std::size_t size = 0;

  void push(double factor, const double *values)
  {
    factors[size] = factor;
    entries[size++] = values;
  }
};

template <std::size_t... k>
void write_sum(const Batch batch, std::span<double> result, std::index_sequence<k...>)
{
  double *const out = result.data();
  const std::size_t n = result.size();
#pragma omp simd
  for (std::size_t i = 0; i < n; ++i)
    out[i] = (... + (batch.factors[k] * batch.entries[k][i]));
}

template <std::size_t size = Batch::capacity>
void write_sum(const Batch &batch, std::span<double> result)
{
  if constexpr (size == 0)
    std::fill(result.begin(), result.end(), 0.0);
  else if (batch.size == size)
    write_sum(batch, result, std::make_index_sequence<size>());
  else
    write_sum<size - 1>(batch, result);
}

/// Zeros for the ghosts, and any values for this rank's own entries.
void adopt_layout(std::unique_ptr<Vector::Storage> &storage, const Vector &model)
{
  if (!storage || storage->size() == 0)
    if (auto spare = algebra::SpareVectors::take(model))
      storage = std::move(spare);
  if (!storage)
    storage = std::make_unique<Vector::Storage>();
  if (storage->get_partitioner() != model.storage().get_partitioner())
    storage->reinit(model.storage(), /*omit_zeroing_entries=*/true);
  if constexpr (assertions_are_on)
    storage->mesh_stamp = model.storage().mesh_stamp;
}
} // namespace

Vector::Vector() : storage_(std::make_unique<Storage>()) {}

Vector::Vector(std::size_t local_size, MPI_Comm communicator) : Vector()
{
  world();
  std::uint64_t end = local_size;
  MPI_Scan(MPI_IN_PLACE, &end, 1, MPI_UINT64_T, MPI_SUM, communicator);
  dealii::IndexSet owned(
      static_cast<std::size_t>(mpi::sum(static_cast<double>(local_size), communicator)));
  owned.add_range(end - local_size, end);
  storage_->reinit(owned, communicator);
}

Vector::Vector(const Vector &other)
{
  *this = other;
}

Vector::Vector(Vector &&other) noexcept = default;

Vector &Vector::operator=(const Vector &other)
{
  if (this != &other)
  {
    adopt_layout(storage_, other);
    storage_->node = other.storage_->node;
    if (storage_->node.trace == nullptr)
      std::copy(other.local().begin(), other.local().end(), local().begin());
  }
  return *this;
}

Vector &Vector::operator=(Vector &&other) noexcept
{
  storage_.swap(other.storage_);
  return *this;
}

Vector::~Vector()
{
  algebra::SpareVectors::offer(storage_);
}

void Vector::reinit(const Vector &model)
{
  adopt_layout(storage_, model);
  fill(0);
}

std::size_t Vector::size() const
{
  return storage_ ? partitioner(*this).size() : 0;
}

MPI_Comm Vector::communicator() const
{
  return partitioner(*this).get_mpi_communicator();
}

std::span<double> Vector::local()
{
  if (storage_->node.trace != nullptr)
    refuse_entries();
  return {storage_->begin(), storage_->locally_owned_size()};
}

std::span<const double> Vector::local() const
{
  if (storage_->node.trace != nullptr)
    refuse_entries();
  return {storage_->begin(), storage_->locally_owned_size()};
}

void Vector::fill(double value)
{
  storage_->node = {};
  double *const x = local().data();
  const std::size_t n = local().size();
#pragma omp simd
  for (std::size_t i = 0; i < n; ++i)
    x[i] = value;
}

Vector &Vector::operator*=(double factor)
{
  combine({{factor, this}});
  return *this;
}

void Vector::add(double factor, const Vector &other)
{
  if (factor != 0)
    combine({{1, this}, {factor, &other}});
}

void Vector::combine(std::span<const Summand> summands)
{
  if (size() == 0 && !summands.empty())
    adopt_layout(storage_, *summands.front().vector);

  for (const auto &[factor, vector] : summands)
    if (algebra::Trace *trace = factor != 0 ? vector->storage_->node.trace : nullptr)
      return algebra::set_node(*this, trace->sum(summands));
  storage_->node = {};

  // This vector's own share goes first, before a full batch can overwrite it.
  double own = 0;
  for (const Summand &summand : summands)
    if (summand.vector == this)
      own += summand.factor;
  Batch batch{};
  if (own != 0)
    batch.push(own, local().data());

  for (const Summand &summand : summands)
    if (summand.vector != this && summand.factor != 0)
    {
      if (batch.size == Batch::capacity)
      {
        write_sum(batch, local());
        batch.size = 0;
        batch.push(1, local().data());
      }
      batch.push(summand.factor, matching_entries(*this, *summand.vector));
    }
  write_sum(batch, local());
}

void Vector::combine(std::initializer_list<Summand> summands)
{
  combine(std::span(summands.begin(), summands.size()));
}

double Vector::dot(const Vector &other) const
{
  const double *const x = local().data();
  const double *const y = matching_entries(*this, other);
  // Two halves give two chains of additions, which hide each other's latency.
  const std::size_t n = local().size(), half = n / 2;
  double front = 0, back = 0;
#pragma omp simd reduction(+ : front, back)
  for (std::size_t i = 0; i < half; ++i)
  {
    front += x[i] * y[i];
    back += x[half + i] * y[half + i];
  }
  const double total = front + back + (n % 2 == 1 ? x[n - 1] * y[n - 1] : 0);
  return is_spread(*this) ? mpi::sum(total, communicator()) : total;
}

double Vector::l2_norm() const
{
  const double square = dot(*this);
  if (std::isnan(square) || (square > 1e-280 && square < 1e280))
    return std::sqrt(square);

  // The squares have left the range of a double.
  const double largest = max_norm();
  if (largest == 0 || std::isinf(largest))
    return largest;
  double scaled = 0;
  for (const double value : local())
    scaled += (value / largest) * (value / largest);
  return largest * std::sqrt(mpi::sum(scaled, communicator()));
}

double Vector::max_norm() const
{
  const double *const x = local().data();
  const std::size_t n = local().size();
  // A comparison drops a NaN, but a sum of magnitudes keeps it.
  double largest = 0, total = 0;
#pragma omp simd reduction(max : largest) reduction(+ : total)
  for (std::size_t i = 0; i < n; ++i)
  {
    const double magnitude = std::abs(x[i]);
    largest = largest > magnitude ? largest : magnitude;
    total += magnitude;
  }
  largest = std::isnan(total) ? total : std::max(largest, 0.0);
  return is_spread(*this) ? mpi::maximum(largest, communicator()) : largest;
}

namespace algebra
{
Node node_of(const Vector &vector)
{
  return vector.size() > 0 ? vector.storage().node : Node();
}

void set_node(Vector &vector, Node node)
{
  vector.storage().node = node;
}

std::span<double> with_ghosts(const Vector &vector)
{
  return {vector.storage().begin(), vector.local().size() + partitioner(vector).n_ghost_indices()};
}

bool have_equal_sizes(const Vector &a, const Vector &b)
{
  return a.size() == b.size() && a.local().size() == b.local().size() &&
         with_ghosts(a).size() == with_ghosts(b).size();
}

void lay_out_like(Vector &vector, const Vector &model)
{
  if (vector.size() == 0 || vector.storage().get_partitioner() != model.storage().get_partitioner())
    vector.reinit(model);
  vector.storage().mesh_stamp = model.storage().mesh_stamp;
}

void import_ghosts(const Vector &vector, const Meanwhile &meanwhile)
{
  STEPWELL_ASSERT(has_clear_ghosts(vector), "The last user of the ghosts has cleared them");
  if (is_spread(vector))
    vector.storage().update_ghost_values_start();
  if (meanwhile)
    meanwhile();
  if (!is_spread(vector))
    return;
  vector.storage().update_ghost_values_finish();
  // deal.II would otherwise refuse to add to the ghosts, and refresh them after each change.
  vector.storage().set_ghost_state(false);
}

void clear_ghosts(const Vector &vector)
{
  const std::span<double> ghosts = with_ghosts(vector).subspan(vector.local().size());
  std::fill(ghosts.begin(), ghosts.end(), 0.0);
}

bool has_clear_ghosts(const Vector &vector)
{
  const std::span<double> ghosts = with_ghosts(vector).subspan(vector.local().size());
  return std::all_of(ghosts.begin(), ghosts.end(), [](double ghost) { return ghost == 0; });
}

void export_ghosts(Vector &vector, const Meanwhile &meanwhile)
{
  if (is_spread(vector))
    vector.storage().compress_start(0, dealii::VectorOperation::add);
  if (meanwhile)
    meanwhile();
  if (!is_spread(vector))
    return;
  vector.storage().compress_finish(dealii::VectorOperation::add);
  clear_ghosts(vector);
}

void set_mesh_stamp(Vector &vector, std::uint64_t stamp)
{
  vector.storage().mesh_stamp = stamp;
}

bool may_share_mesh(const Vector &a, const Vector &b)
{
  const std::uint64_t first = a.storage().mesh_stamp, second = b.storage().mesh_stamp;
  return first == second || first == 0 || second == 0;
}
} // namespace algebra
} // namespace stepwell
