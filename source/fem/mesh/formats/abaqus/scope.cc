#include "fem/mesh/formats/abaqus/scope.h"

#include "fem/mesh/formats/mending.h"
#include "support/text.h"

#include <algorithm>
#include <set>

namespace stepwell::meshing
{
namespace
{
std::vector<ElementList::Set> pieces_of(const ElementList &list, AbaqusScope::Kind kind,
                                        const AbaqusScope::NamedSet &set)
{
  Group group{set.name, "", set.members};
  tidy(group.members);
  if (set.internal || group.members.empty())
    return {};
  if (kind == AbaqusScope::Kind::nodes)
    return {{std::move(group), 0, true}};
  return by_dimension(list, group);
}
} // namespace

void tidy(AbaqusScope::Members &members)
{
  std::erase(members, TagIndex::none);
  std::ranges::sort(members);
  members.erase(std::unique(members.begin(), members.end()), members.end());
}

void AbaqusScope::add_set(Kind kind, const std::string &set_name, bool internal,
                          const Members &members)
{
  if (set_name.empty())
    return;
  NamedSet &set = sets[{kind, lower_case(set_name)}];
  set.name = set_name;
  set.internal = internal;
  // Only now and then, since some files add their elements one by one.
  if (set.members.size() + members.size() > set.members.capacity())
    tidy(set.members);
  set.members.insert(set.members.end(), members.begin(), members.end());
}

const AbaqusScope *AbaqusScope::find_instance(std::string_view instance_name) const
{
  const auto found =
      std::ranges::find(instances, lower_case(instance_name),
                        [](const AbaqusScope &scope) { return lower_case(scope.name); });
  return found == instances.end() ? nullptr : &*found;
}

std::optional<std::uint32_t> AbaqusScope::find(Kind kind, std::int64_t tag) const
{
  const std::optional<std::uint32_t> place = (kind == Kind::nodes ? nodes : elements).find(tag);
  return place || instances.size() != 1 ? place : instances[0].find(kind, tag);
}

bool AbaqusScope::append(Kind kind, std::string_view field, Members &members) const
{
  if (const std::optional<std::int64_t> tag = parse_integer(field))
    if (const std::optional<std::uint32_t> place = find(kind, *tag))
    {
      members.push_back(*place);
      return true;
    }
  const std::string word = lower_case(field);
  if (const auto found = sets.find({kind, word}); found != sets.end())
  {
    members.insert(members.end(), found->second.members.begin(), found->second.members.end());
    return true;
  }
  for (const AbaqusScope &instance : instances)
    if (word.starts_with(lower_case(instance.name) + "."))
      return instance.append(kind, field.substr(instance.name.size() + 1), members);
  if (instances.size() != 1)
    return false;
  const std::size_t dot = field.rfind('.');
  return instances[0].append(kind, field, members) ||
         (dot != field.npos && instances[0].append(kind, field.substr(dot + 1), members));
}

void AbaqusScope::append_range(Kind kind, std::int64_t first, std::int64_t last, std::int64_t step,
                               Members &members) const
{
  const auto index_of = [&](const AbaqusScope &scope) -> const TagIndex &
  { return kind == Kind::nodes ? scope.nodes : scope.elements; };
  const TagIndex &own = index_of(*this),
                 &other = instances.size() == 1 ? index_of(instances[0]) : own;
  const auto add = [&](std::int64_t tag)
  {
    if (tag >= first && tag <= last && (tag - first) % step == 0)
      members.push_back(find(kind, tag).value_or(TagIndex::none));
  };
  // A range may be far wider than the mesh.
  if (static_cast<std::size_t>((last - first) / step) < own.size() + other.size())
    for (std::int64_t i = 0; i <= (last - first) / step; ++i)
      add(first + i * step);
  else
    for (const TagIndex *index : {&own, &other})
      std::ranges::for_each(index->tags(), add);
}

std::vector<ElementList::Set> AbaqusScope::groups(const ElementList &list) const
{
  const int dimension = highest_dimension(list);
  std::vector<ElementList::Set> result;
  // The assembly's names, each with whether it is a region's.
  std::set<std::pair<std::string, bool>> taken;
  for (const auto &[key, set] : sets)
  {
    std::vector<ElementList::Set> pieces = pieces_of(list, key.first, set);
    if (pieces.empty() && !set.internal)
      taken.emplace(key.second, key.first == Kind::elements);
    for (ElementList::Set &piece : pieces)
    {
      taken.emplace(key.second, piece.dimension == dimension);
      result.push_back(std::move(piece));
    }
  }

  // Regions and boundaries are named apart, so a part's region may keep the plain name of one of
  // the assembly's boundaries, and the other way round. A plain name is that of all instances.
  std::map<std::tuple<std::string, Kind, int>, ElementList::Set> plain;
  for (const AbaqusScope &instance : instances)
    for (const auto &[key, set] : instance.sets)
      for (ElementList::Set &piece : pieces_of(list, key.first, set))
      {
        const bool is_region = piece.dimension == dimension,
                   is_hidden = taken.contains({key.second, is_region});
        if (!is_hidden)
          if (const auto [all, is_new] =
                  plain.try_emplace({key.second, key.first, piece.dimension}, piece);
              !is_new)
            all->second.members.insert(all->second.members.end(), piece.members.begin(),
                                       piece.members.end());
        piece.name.insert(0, instance.name + ".");
        if (is_hidden || instances.size() > 1 || taken.contains({key.second, !is_region}))
          result.push_back(std::move(piece));
      }
  for (auto &entry : plain)
    result.push_back(std::move(entry.second));
  return result;
}
} // namespace stepwell::meshing
