#pragma once

#include <stepwell/fem/space.h>

#include <string>
#include <vector>

// Arrays of values on a mesh, as functions of position. The result may stand wherever x may, on
// any mesh of the same domain, and so outlasts remeshing. It is NaN more than a tenth of a cell
// outside its own mesh. Every rank keeps all of it up to 250,000 cells. A larger one is shared out,
// and serves a mesh on other ranks only if that has a Space by then. @p name stands for it in
// messages. Collective.
namespace stepwell
{
/// Constant on each cell, with one value for each of Mesh::cell_centres(). Where cells meet, the
/// first of them counts.
/// @throws InputError if there are too few or too many values, or one is not finite.
Expression cell_coefficient(const std::string &name, const Mesh &mesh,
                            const std::vector<double> &values);

/// The finite element function that @p field is in @p values now, such as the result of another
/// problem. It has first derivatives in space.
/// @throws InputError if a value is not finite.
Expression nodal_coefficient(const std::string &name, const Space &space, const Field &field,
                             const Vector &values);
} // namespace stepwell
