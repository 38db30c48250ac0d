#pragma once

#include "ode/stage/boundary.h"

#include <algorithm>

namespace stepwell::ode
{
inline bool all_equal(const PerField &numbers, double value)
{
  return std::ranges::all_of(numbers, [&](double number) { return number == value; });
}

inline Parts parts_of(const Stage &stage)
{
  return stage.stored_step != 0 ? stage.parts | Parts::no_stored_rate : stage.parts;
}

/// Gives a work vector its layout when it is first needed.
inline Vector &sized(Vector &work, const Vector &layout)
{
  if (work.size() != layout.size())
    work.reinit(layout);
  return work;
}

/// The residual of one stage as a function of its unknown, and the entries of that which the
/// Dirichlet data fix.
class StageResidual
{
public:
  /// Lasts from stage to stage.
  struct Work
  {
    std::vector<Vector> arguments;
    Vector stored_rate;
    /// The Dirichlet entries of the unknown.
    std::vector<double> fixed;
  };

  /// @p x has the entries under Dirichlet::given.
  StageResidual(RunContext &run, Equations &equations, Boundary &boundary, const Stage &stage,
                const Vector &x, Work &work);

  void find_fixed_entries();
  /// The same by operations on vectors.
  Vector recorded_fixed_entries() const;
  /// If so, the first residual is spared the terms that hold only x, such as the mass.
  bool fixed_entries_are_zero() const;
  void write_fixed_entries(Vector &x) const;
  /// Sets u = known + weights * x, with no copy where one of the two summands will do.
  void set_arguments(const Vector &x, bool x_is_zero);
  const Vector &find_stored_rate();
  void evaluate(const Vector &x, bool x_is_zero, Vector &r);
  const Derivatives &arguments() const { return u_; }

private:
  /// The highest derivative of a field that x moves, or -1.
  int highest_moved(int field) const;
  bool takes_data(int field) const;

  RunContext &run_;
  const DaeStructure &dae_;
  Equations &equations_;
  Boundary &boundary_;
  const Stage &stage_;
  const Vector &x_;
  Work &work_;
  const std::span<const std::uint32_t> entries_;
  Derivatives u_;
};
} // namespace stepwell::ode
