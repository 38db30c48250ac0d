#include "ode/stage/stage_residual.h"

#include "algebra/trace.h"
#include "support/collectives.h"

namespace stepwell::ode
{
StageResidual::StageResidual(RunContext &run, Equations &equations, Boundary &boundary,
                             const Stage &stage, const Vector &x, Work &work)
    : run_(run), dae_(run.dae), equations_(equations), boundary_(boundary), stage_(stage), x_(x),
      work_(work), entries_(run.op.dirichlet_entries()), u_(stage.known.size())
{
}

int StageResidual::highest_moved(int field) const
{
  int k = dae_.order();
  while (k >= 0 && stage_.weights[k][field] == 0)
    --k;
  return k;
}

bool StageResidual::takes_data(int field) const
{
  return stage_.dirichlet[field] == Dirichlet::highest ||
         stage_.dirichlet[field] == Dirichlet::exact;
}

void StageResidual::find_fixed_entries()
{
  std::vector<double> &fixed = work_.fixed;
  fixed.assign(entries_.size(), 0);
  const std::span<const double> given = x_.local();
  for (std::size_t i = 0; i < entries_.size(); ++i)
    if (stage_.dirichlet[dae_.field_of_entry(entries_[i])] == Dirichlet::given)
      fixed[i] = given[entries_[i]];

  for (int k = 0; k <= dae_.order(); ++k)
  {
    const PerField mask =
        dae_.per_field([&](int field) { return takes_data(field) && highest_moved(field) == k; });
    if (all_equal(mask, 0))
      continue;
    const std::span<const double> data = boundary_.data(k, stage_.evaluation.time);
    const double *known = stage_.known[k] != nullptr ? stage_.known[k]->local().data() : nullptr;
    for (std::size_t i = 0; i < entries_.size(); ++i)
      if (const int field = dae_.field_of_entry(entries_[i]); mask[field] != 0)
        fixed[i] =
            (data[i] - (known != nullptr ? known[entries_[i]] : 0)) / stage_.weights[k][field];
  }
}

Vector StageResidual::recorded_fixed_entries() const
{
  Vector fixed = run_.op.make_vector();
  if (!boundary_.exists())
    return fixed;
  dae_.add(nullptr,
           dae_.per_field([&](int field) { return stage_.dirichlet[field] == Dirichlet::given; }),
           x_, fixed);
  for (int k = 0; k <= dae_.order(); ++k)
  {
    const PerField factors = dae_.per_field(
        [&](int field) {
          return takes_data(field) && highest_moved(field) == k ? 1 / stage_.weights[k][field] : 0;
        });
    if (all_equal(factors, 0))
      continue;
    Vector data = run_.op.make_vector();
    boundary_.write(k, stage_.evaluation.time, data, factors);
    if (stage_.known[k] != nullptr)
      data.add(-1, *stage_.known[k]);
    dae_.add(&fixed, factors, data, fixed);
  }
  algebra::keep_entries(fixed, entries_);
  return fixed;
}

bool StageResidual::fixed_entries_are_zero() const
{
  return !boundary_.exists() || !mpi::any(!all_equal(work_.fixed, 0), x_.communicator());
}

void StageResidual::write_fixed_entries(Vector &x) const
{
  const std::span<double> out = x.local();
  for (std::size_t i = 0; i < entries_.size(); ++i)
    out[entries_[i]] = work_.fixed[i];
}

void StageResidual::set_arguments(const Vector &x, bool x_is_zero)
{
  for (int k = 0; k <= dae_.order(); ++k)
  {
    const PerField overwritten = dae_.per_field(
        [&](int field)
        { return stage_.dirichlet[field] == Dirichlet::exact && k < highest_moved(field); });
    const bool overwrite = boundary_.exists() && !all_equal(overwritten, 0);
    if (!overwrite && (x_is_zero || all_equal(stage_.weights[k], 0)))
      u_[k] = stage_.known[k];
    else if (!overwrite && stage_.known[k] == nullptr && all_equal(stage_.weights[k], 1))
      u_[k] = &x;
    else
    {
      Vector &argument = sized(work_.arguments[k], x);
      dae_.add(stage_.known[k], stage_.weights[k], x, argument);
      if (overwrite)
        boundary_.write(k, stage_.evaluation.time, argument, overwritten);
      u_[k] = &argument;
    }
  }
}

const Vector &StageResidual::find_stored_rate()
{
  Vector &rate = sized(work_.stored_rate, x_);
  equations_.residual(stage_.evaluation, Parts::stored, u_, rate);
  rate.add(-1, *stage_.stored);
  return rate *= 1 / stage_.stored_step;
}

void StageResidual::evaluate(const Vector &x, bool x_is_zero, Vector &r)
{
  set_arguments(x, x_is_zero);
  equations_.residual(stage_.evaluation, parts_of(stage_), u_, r);
  if (stage_.stored != nullptr)
    r.add(1, find_stored_rate());
  if (stage_.amend)
    stage_.amend(x, u_, r);
  if (stage_.load != nullptr)
    r.add(1, *stage_.load);
  dae_.add(nullptr, stage_.solved, r, r);
}
} // namespace stepwell::ode
