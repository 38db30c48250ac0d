#pragma once

#include "fem/mesh/formats/abaqus/cards.h"

namespace stepwell::meshing
{
/// The numbers and names of one instance of a part, or of the assembly. All of a flat file counts
/// as the assembly.
struct AbaqusScope
{
  enum class Kind
  {
    elements,
    surface,
    nodes
  };
  /// Places in an ElementList's elements, or in its nodes.
  using Members = std::vector<std::uint32_t>;
  struct NamedSet
  {
    std::string name;
    /// It can be referred to, but names nothing in the mesh.
    bool internal = false;
    Members members;
  };

  std::string name;
  /// A node or an element that is skipped has the place TagIndex::none.
  TagIndex nodes, elements;
  /// By their names in lower case.
  std::map<std::pair<Kind, std::string>, NamedSet> sets;
  /// Of the assembly.
  std::vector<AbaqusScope> instances;

  /// Makes the set or adds to it.
  void add_set(Kind kind, const std::string &set_name, bool internal, const Members &members);
  /// In any case. Null if there is none.
  const AbaqusScope *find_instance(std::string_view instance_name) const;

  /// The place of a node or an element. If the assembly has none of that number, its only
  /// instance is asked.
  std::optional<std::uint32_t> find(Kind kind, std::int64_t tag) const;
  /// Appends what a number or a set's name stands for, which may have an instance's name in front.
  /// Returns false if there is no such thing.
  bool append(Kind kind, std::string_view field, Members &members) const;
  /// Appends those of the numbers first, first + step, ..., last that are in use.
  void append_range(Kind kind, std::int64_t first, std::int64_t last, std::int64_t step,
                    Members &members) const;

  /// The assembly's sets, and those of its instances.
  std::vector<ElementList::Set> groups(const ElementList &list) const;
};

/// Sorts them, and drops repeats and what is skipped.
void tidy(AbaqusScope::Members &members);
} // namespace stepwell::meshing
