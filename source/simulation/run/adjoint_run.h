#pragma once

#include "simulation/output/progress.h"

#include <stepwell/simulation/run.h>

namespace stepwell::simulation
{
/// The part of a run that Problem::adjoint asks for. All calls are collective.
class AdjointRun
{
public:
  /// The space must still have the mesh that the run starts with.
  /// @throws InputError
  AdjointRun(const Problem &problem, Console console);
  AdjointRun(const AdjointRun &) = delete;
  AdjointRun &operator=(const AdjointRun &) = delete;

  /// "of J by k, h".
  std::string description() const;
  Solution &solve(const TimeOptions &time) { return adjoint_->solve(time); }
  /// Adds the derivatives to the summary of the finished run, and writes those by arrays. If it is
  /// interrupted, the summary says so instead.
  void sweep_back(Summary &summary);

private:
  void follow(const AdjointOptions::Progress &progress);
  void write_arrays(const Summary &summary) const;
  void say(const std::string &text) const;

  const Problem &problem_;
  Console console_;
  Mesh mesh_;
  std::vector<std::string> names_;
  std::optional<Adjoint> adjoint_;

  std::optional<Progress> shown_;
  AdjointOptions::Progress latest_;
  double began_ = 0;
};
} // namespace stepwell::simulation
