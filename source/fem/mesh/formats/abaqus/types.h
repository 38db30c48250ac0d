#pragma once

#include "fem/mesh/readers/element_list.h"

namespace stepwell::meshing
{
/// A type of element of Abaqus or CalculiX.
struct AbaqusType
{
  const ElementType *element = nullptr;
  /// A surface in space, as opposed to a plane element. CalculiX counts its two faces as sides.
  bool is_shell = false;
};

/// @p name is in any case. Empty if the table lacks it.
std::optional<AbaqusType> find_abaqus_type(std::string_view name);
/// Whether it is a mass, a spring, a connector or the like, which has no extent of its own.
bool is_discrete_abaqus_type(std::string_view name);
/// The message for any other name.
std::string unknown_abaqus_type(std::string_view name);

/// In the order of their numbers, each as add_side() takes it.
std::vector<std::string_view> abaqus_sides(CellShape shape);
/// The side that a label such as S1, E2 or SPOS stands for; "" if that is the element itself.
std::optional<std::string_view> find_abaqus_side(AbaqusType type, std::string_view label);
/// The labels that the type has, for a message.
std::string abaqus_side_labels(AbaqusType type);
} // namespace stepwell::meshing
