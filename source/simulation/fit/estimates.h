#pragma once

#include "simulation/fit/search.h"

namespace stepwell::simulation
{
/// Where no uncertainties are given, and the columns clearly scatter by different amounts, gives
/// each the deviation that its residuals show. Returns whether that changed much.
bool reweigh(const Trial &trial, Observations &observations);

/// Fills in the parameters, the correlations, the groups and the residuals of a fit, and returns
/// the reasons to doubt them. @p finer is the best trial with finer steps, if there is one.
std::vector<std::string> estimate(const Search &search, const std::optional<Trial> &finer,
                                  const Observations &observations, const FitOptions &options,
                                  double precision, Fit &fit);
} // namespace stepwell::simulation
