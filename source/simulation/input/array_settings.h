#pragma once

#include <stepwell/fem/file_coefficient.h>
#include <stepwell/simulation/settings.h>

namespace stepwell::simulation
{
/// Makes the arrays of the Array sections, in their order, and names them in @p scope. Returns
/// those that Sensitivities/parameters names. Collective.
std::vector<SampledCoefficient> add_arrays(const Settings &settings, const Mesh &mesh,
                                           Scope &scope);

/// @throws InputError if a run's results in @p directory would replace the file of an array.
void protect_array_files(const Settings &settings, const std::filesystem::path &directory);

/// The file that an array is read from; empty if it has a value instead.
std::filesystem::path file_of_array(const Settings &settings, const std::string &name);
} // namespace stepwell::simulation
