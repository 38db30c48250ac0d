#pragma once

// All of Stepwell's public interface that is free of deal.II.

#include <stepwell/error.h>

#include <stepwell/form/expression.h>
#include <stepwell/form/measurements.h>
#include <stepwell/form/scope.h>
#include <stepwell/form/symbols.h>
#include <stepwell/form/table.h>

#include <stepwell/ode/catalogue.h>
#include <stepwell/ode/checks.h>
#include <stepwell/ode/custom_scheme.h>
#include <stepwell/ode/linear_system.h>
#include <stepwell/ode/solution.h>

#include <stepwell/fem/adaptivity.h>
#include <stepwell/fem/adjoint.h>
#include <stepwell/fem/coefficient.h>
#include <stepwell/fem/field_writer.h>
#include <stepwell/fem/file_coefficient.h>
#include <stepwell/fem/finite_element_operator.h>
#include <stepwell/fem/functional.h>
#include <stepwell/fem/mesh.h>
#include <stepwell/fem/saved_vectors.h>
#include <stepwell/fem/space.h>

#include <stepwell/simulation/convergence.h>
#include <stepwell/simulation/fit.h>
#include <stepwell/simulation/problem.h>
#include <stepwell/simulation/recorder.h>
#include <stepwell/simulation/reference.h>
#include <stepwell/simulation/remeshing.h>
#include <stepwell/simulation/run.h>
#include <stepwell/simulation/settings.h>
