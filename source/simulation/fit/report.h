#pragma once

#include "simulation/fit/trials.h"

namespace stepwell::simulation
{
/// fit.csv: each monitor and its measurements, at the times of the data and the ends of the steps.
std::string fit_table(const Trial &trial, const Observations &observations);
} // namespace stepwell::simulation
