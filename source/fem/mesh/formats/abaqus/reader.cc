#include "fem/mesh/formats/abaqus/frames.h"
#include "fem/mesh/formats/abaqus/scope.h"
#include "fem/mesh/formats/abaqus/types.h"
#include "fem/mesh/formats/mending.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace stepwell::meshing
{
namespace
{
using Kind = AbaqusScope::Kind;
using Members = AbaqusScope::Members;
using Cards = std::vector<const AbaqusCard *>;

/// Whether four nodes in a ring bend by more than 60 degrees along a diagonal, as no facet does.
bool is_folded(const ElementList &list, const ElementList::Element &element)
{
  const auto corner = [&](int i) { return list.nodes[list.nodes_of(element)[i % 4]]; };
  const auto normal = [&](int i)
  { return cross(difference(corner(i + 1), corner(i)), difference(corner(i + 3), corner(i))); };
  const auto bends = [](const Point &a, const Point &b)
  { return dot(a, b) < 0.5 * std::sqrt(dot(a, a) * dot(b, b)); };
  return bends(normal(0), normal(2)) || bends(normal(1), normal(3));
}

Members range(std::size_t first, std::size_t end)
{
  Members members(end - first);
  std::iota(members.begin(), members.end(), first);
  return members;
}

/// The cards of a deck, sorted by whose they are.
struct Structure
{
  struct Instance
  {
    std::string name;
    /// Null for a part that stands alone.
    const AbaqusCard *card;
    /// The part's, and then its own.
    Cards cards;
  };
  std::vector<Instance> instances;
  Cards assembly;

  Structure(const AbaqusDeck &deck, const Reading &reading)
  {
    std::vector<Instance> parts;
    Cards *owner = &assembly;
    double n_cards = 0;
    for (const AbaqusCard &card : deck.cards)
      if (card.keyword() == "*part")
        owner = &parts.emplace_back(Instance{card.parameter("name", "Part")}).cards;
      else if (card.keyword() == "*instance")
      {
        const std::string part = card.parameter("part", parts.empty() ? "" : parts.back().name);
        const auto found = std::ranges::find(
            parts, lower_case(part), [](const Instance &other) { return lower_case(other.name); });
        if (found == parts.end() && (!parts.empty() || card.has("instance")))
          card.fail("The part " + excerpt(part) + " is used, but the file has not defined it.");
        owner = &instances
                     .emplace_back(Instance{card.parameter("name", part), &card,
                                            found == parts.end() ? Cards() : found->cards})
                     .cards;
        reading.require_room(1000 * (n_cards += owner->size()));
      }
      else if (card.keyword() == "*endpart" || card.keyword() == "*endinstance")
        owner = &assembly;
      else
        owner->push_back(&card);
    if (instances.empty())
      instances = std::move(parts);
  }
};

class AbaqusReader
{
public:
  explicit AbaqusReader(const Reading &reading) : reading_(reading) {}

  ElementList read(const AbaqusDeck &deck)
  {
    const Structure structure(deck, reading_);
    std::vector<Group> bodies;
    for (const Structure::Instance &instance : structure.instances)
    {
      if (instance.card != nullptr && assembly_.find_instance(instance.name) != nullptr)
        instance.card->fail("The instance " + excerpt(instance.name) + " is defined twice.");
      const std::size_t first_node = list_.nodes.size(), first_element = list_.elements.size();
      read_scope(assembly_.instances.emplace_back(AbaqusScope{instance.name}), instance.cards);
      if (instance.card != nullptr)
      {
        AbaqusCard card = *instance.card;
        std::transform(list_.nodes.begin() + first_node, list_.nodes.end(),
                       list_.nodes.begin() + first_node, AbaqusFrame::of_instance(card));
      }
      bodies.push_back({instance.name, "", range(first_element, list_.elements.size())});
    }
    read_scope(assembly_, structure.assembly);
    list_.sets = assembly_.groups(list_);
    name_instances(bodies);
    warn_of_skipped_elements(list_, skipped_);
    warn_of_ties(deck);
    if (!undefined_.empty())
      list_.warnings.push_back("Numbers that the file has not defined are left out of the sets " +
                               join({undefined_.begin(), undefined_.end()}) + ".");
    return std::move(list_);
  }

private:
  /// Each of several instances is a region.
  void name_instances(const std::vector<Group> &bodies)
  {
    const int dimension = highest_dimension(list_);
    for (const Group &body : bodies)
      for (ElementList::Set &set : by_dimension(list_, body))
        if (bodies.size() > 1 && set.dimension == dimension &&
            std::ranges::count(list_.sets, body.name, &Group::name) == 0)
          list_.sets.push_back(std::move(set));
  }

  void warn_of_ties(const AbaqusDeck &deck)
  {
    const auto ties = [](const AbaqusCard &card)
    { return card.keyword() == "*tie" || card.keyword().starts_with("*contact"); };
    if (assembly_.instances.size() > 1 || std::ranges::any_of(deck.cards, ties))
      list_.warnings.emplace_back(
          "Ties and contact are not read, so nothing passes between instances or other bodies that "
          "share no nodes. To join them, merge their meshes.");
  }

  /// Cards may refer to nodes and elements that come after them.
  void read_scope(AbaqusScope &scope, const Cards &cards)
  {
    static const std::set<std::string> generators{"*ngen", "*nfill", "*ncopy",
                                                  "*nmap", "*elgen", "*elcopy"};
    scope_ = &scope;
    const auto for_each = [&](const std::set<std::string> &keywords, const auto &read_card)
    {
      for (const AbaqusCard *original : cards)
        if (keywords.contains(original->keyword()))
        {
          AbaqusCard card = *original;
          read_card(card);
          reading_.require_room(100. * (list_.nodes.size() + list_.elements.size()) +
                                8 * n_members_);
        }
    };
    for_each(generators,
             [](const AbaqusCard &card)
             {
               card.fail("The mesh is put together by " + excerpt(card.keyword()) +
                         ". Export it as a file that lists all nodes and elements.");
             });

    // Beside instances, the assembly's own nodes are as a rule only points of reference.
    const bool has_cells =
        scope.instances.empty() ||
        std::ranges::any_of(
            cards, [](const AbaqusCard *card)
            { return card->keyword() == "*element" && find_abaqus_type(card->parameter("type")); });
    AbaqusFrame frame;
    for_each({"*system", "*node"},
             [&](AbaqusCard &card)
             {
               if (card.keyword() == "*system")
                 frame = AbaqusFrame::of_system(card);
               else
                 store(card, Kind::nodes, "nset", read_nodes(card, frame, has_cells));
             });
    for_each({"*element"},
             [&](AbaqusCard &card) { store(card, Kind::elements, "elset", read_elements(card)); });
    for_each({"*elset"}, [&](AbaqusCard &card)
             { store(card, Kind::elements, "elset", read_set(card, Kind::elements)); });
    for_each({"*nset"},
             [&](AbaqusCard &card) { store(card, Kind::nodes, "nset", read_node_set(card)); });
    for_each({"*surface"}, [&](AbaqusCard &card) { read_surface(card); });
  }

  void store(const AbaqusCard &card, Kind kind, const std::string &parameter, Members members)
  {
    tidy(members);
    n_members_ += members.size();
    scope_->add_set(kind, card.parameter(parameter), card.has("internal"), members);
  }

  static std::int64_t tag_of(const AbaqusCard &card, std::string_view field)
  {
    if (field.empty())
      card.fail("A field is empty where the number of a node or an element belongs. Fill it in.");
    return card.integer(field);
  }

  Members read_nodes(AbaqusCard &card, const AbaqusFrame &frame, bool are_used)
  {
    const std::string system = lower_case(card.parameter("system", "r"));
    if (system != "r" && system != "c" && system != "s")
      card.fail("The SYSTEM " + excerpt(system) + " is none of R, C and S.");
    Members members;
    while (card.has_data())
    {
      // A normal may follow the coordinates.
      const std::vector<std::string_view> &fields = card.numbers();
      Point point{};
      for (std::size_t d = 0; d < 3 && d + 1 < fields.size(); ++d)
        point[d] = card.real(fields[d + 1]);
      point = frame(to_cartesian(system[0], point));
      const std::int64_t tag = tag_of(card, fields[0]);
      if (scope_->nodes.add(tag, are_used ? list_.nodes.size() : TagIndex::none) && are_used)
        list_.nodes.push_back(point);
      members.push_back(*scope_->nodes.find(tag));
      if (are_used && list_.nodes[members.back()] != point)
        card.fail("Node " + std::to_string(tag) + " is defined twice, in different places.");
    }
    return members;
  }

  Members read_elements(AbaqusCard &card)
  {
    const std::string name = card.parameter("type");
    const std::optional<AbaqusType> type = find_abaqus_type(name);
    if (!type && !is_discrete_abaqus_type(name) && scope_->instances.empty())
      card.fail(unknown_abaqus_type(name));
    const std::size_t first = list_.elements.size();
    while (card.has_data())
      if (type)
        read_element(card, *type->element);
      else if (const std::optional<std::int64_t> tag = parse_integer(card.numbers()[0]))
        skipped_[excerpt(name)] += scope_->elements.add(*tag, TagIndex::none) ? 1 : 0;
    const std::span<ElementList::Element> block = std::span(list_.elements).subspan(first);

    // F3D4 is a quadrilateral in Abaqus, and a tetrahedron in CalculiX.
    const bool is_solid =
        lower_case(name) == "f3d4" &&
        std::ranges::any_of(block, [&](const auto &element) { return is_folded(list_, element); });
    if (is_solid)
      for (ElementList::Element &element : block)
        element.type = find_element_type(3, 4, NodeOrder::abaqus);
    is_shell_.resize(first, true);
    is_shell_.resize(list_.elements.size(), type && type->is_shell && !is_solid);
    return range(first, list_.elements.size());
  }

  /// It may take several lines.
  void read_element(AbaqusCard &card, const ElementType &type)
  {
    std::span<const std::string_view> fields = card.numbers();
    const std::int64_t tag = tag_of(card, fields.front());
    fields = fields.subspan(1);
    const auto refuse = [&](const std::string &amount)
    {
      card.fail("Element " + std::to_string(tag) + " has too " + amount + " nodes for its type, " +
                "which has " + std::to_string(type.nodes.size()) + ".");
    };
    const auto next_node = [&]
    {
      if (fields.empty() && !card.has_data())
        refuse("few");
      if (fields.empty())
      {
        // The comma between two lines may stand on either.
        fields = card.numbers();
        fields = fields.subspan(fields.front().empty() ? 1 : 0);
      }
      const std::string_view field = fields.front();
      fields = fields.subspan(1);
      return node_of(card, field);
    };
    if (!scope_->elements.add(tag, list_.elements.size()))
      card.fail("Element " + std::to_string(tag) + " is defined twice.");
    list_.add_element(tag, type, next_node);
    // A beam may name a further node, which turns its cross section.
    if (fields.size() > (type.shape.dimension == 1 ? 1U : 0U))
      refuse("many");
  }

  std::uint32_t node_of(const AbaqusCard &card, std::string_view field) const
  {
    const AbaqusScope *scope = scope_;
    if (const std::size_t dot = scope->instances.empty() ? field.npos : field.rfind('.');
        dot != field.npos && scope->find_instance(field.substr(0, dot)) != nullptr)
    {
      scope = scope->find_instance(field.substr(0, dot));
      field.remove_prefix(dot + 1);
    }
    const std::optional<std::uint32_t> node = scope->find(Kind::nodes, tag_of(card, field));
    if (!node)
      card.fail("Node " + std::string(field) + " is used, but the file has not defined it.");
    return *node;
  }

  /// Whose numbers and names a card uses.
  const AbaqusScope &scope_of(const AbaqusCard &card) const
  {
    if (!card.has("instance") || scope_->instances.empty())
      return *scope_;
    const AbaqusScope *instance = scope_->find_instance(card.parameter("instance"));
    if (instance == nullptr && scope_->instances.size() > 1)
      card.fail("The instance " + excerpt(card.parameter("instance")) +
                " is used, but the file has not defined it.");
    return instance != nullptr ? *instance : scope_->instances[0];
  }

  void append(const AbaqusCard &card, Kind kind, const std::string &field, Members &members)
  {
    const AbaqusScope &scope = scope_of(card);
    if (members.size() > 2 * (list_.nodes.size() + list_.elements.size()))
      tidy(members);
    if (scope.append(kind, field, members))
      return;
    if (parse_integer(field))
      undefined_.insert(excerpt(card.parameter(card.keyword().substr(1), card.parameter("name"))));
    else if (!scope_->append(kind, field, members))
      card.fail("The set " + excerpt(field) + " is used, but the file has not defined it.");
  }

  Members read_set(AbaqusCard &card, Kind kind)
  {
    Members members;
    while (card.has_data())
      if (card.has("generate"))
        read_range(card, kind, members);
      else
        for (const std::string &field : card.names())
          if (!field.empty())
            append(card, kind, field, members);
    return members;
  }

  void read_range(AbaqusCard &card, Kind kind, Members &members) const
  {
    const std::vector<std::string_view> &fields = card.numbers();
    const auto number = [&](std::size_t i)
    { return i < fields.size() ? card.integer(fields[i]) : 0; };
    const std::int64_t first = tag_of(card, fields[0]), last = number(1), step = number(2);
    if (fields.size() > 3 || first < 0 || last < first || step < 0)
      card.fail("A line under GENERATE needs the first number, the last one, which is no "
                "smaller, and perhaps a step.");
    if (members.size() > 2 * (list_.nodes.size() + list_.elements.size()))
      tidy(members);
    scope_of(card).append_range(kind, first, last, std::max<std::int64_t>(step, 1), members);
  }

  /// Those listed, or the nodes of the sets of elements that the parameter ELSET names.
  Members read_node_set(AbaqusCard &card)
  {
    if (!card.has("elset"))
      return read_set(card, Kind::nodes);
    const std::string name = card.parameter("elset");
    Members nodes, elements;
    (name.empty() ? elements : nodes) = read_set(card, name.empty() ? Kind::elements : Kind::nodes);
    if (!name.empty())
      append(card, Kind::elements, name, elements);
    tidy(elements);
    for (const std::uint32_t element : elements)
      for (const std::uint32_t node : list_.nodes_of(list_.elements[element]))
        nodes.push_back(node);
    return nodes;
  }

  void read_surface(AbaqusCard &card)
  {
    const std::string type = lower_case(card.parameter("type", "element"));
    const bool of_nodes = type == "node";
    if ((type != "element" && !of_nodes) || card.has("combine") || card.has("crop") ||
        (of_nodes && scope_->sets.contains({Kind::nodes, lower_case(card.parameter("name"))})))
      return;
    Members members, bare;
    while (card.has_data())
    {
      const std::vector<std::string> fields = card.names();
      if (fields.empty() || fields[0].empty())
        card.fail("A line of a surface needs an element or a set, and a side such as S1.");
      Members named;
      append(card, of_nodes ? Kind::nodes : Kind::elements, fields[0],
             of_nodes             ? members
             : fields.size() == 1 ? bare
                                  : named);
      tidy(named);
      for (const std::uint32_t element : named)
        members.push_back(side_of(card, element, fields[1]));
      reading_.require_room(100. * (list_.elements.size() + members.size()));
    }
    add_free_sides(std::move(bare), members);
    store(card, of_nodes ? Kind::nodes : Kind::surface, "name", std::move(members));
  }

  std::uint32_t side_of(const AbaqusCard &card, std::uint32_t element, const std::string &label)
  {
    const AbaqusType type{list_.elements[element].type, is_shell_[element]};
    const std::optional<std::string_view> side = find_abaqus_side(type, label);
    if (!side)
      card.fail("Element " + std::to_string(list_.elements[element].tag) + " has no side " +
                excerpt(label) + ". " + abaqus_side_labels(type));
    return side->empty() ? element : add_side(list_, element, *side);
  }

  /// With no label, a shell or a line stands for itself, and a solid for those of its sides that
  /// no other shares.
  void add_free_sides(Members elements, Members &sides)
  {
    tidy(elements);
    if (elements.empty())
      return;
    const auto is_solid = [&](std::uint32_t element)
    { return !is_shell_[element] && list_.elements[element].type->shape.dimension > 1; };
    const auto key = [&](std::uint32_t element, std::string_view side)
    {
      std::array<std::uint32_t, 4> nodes{};
      for (std::size_t i = 0; i < side.size(); ++i)
        nodes[i] = 1 + list_.nodes_of(list_.elements[element])[side[i] - '0'];
      std::ranges::sort(nodes);
      return nodes;
    };
    std::vector<std::array<std::uint32_t, 4>> all;
    for (std::uint32_t element = 0; element < is_shell_.size(); ++element)
      if (is_solid(element))
        for (const std::string_view side : abaqus_sides(list_.elements[element].type->shape))
          all.push_back(key(element, side));
    std::ranges::sort(all);
    for (const std::uint32_t element : elements)
      if (!is_solid(element))
        sides.push_back(element);
      else
        for (const std::string_view side : abaqus_sides(list_.elements[element].type->shape))
          if (occurs_once(all, key(element, side)))
            sides.push_back(add_side(list_, element, side));
  }

  const Reading &reading_;
  ElementList list_;
  /// For each element up to the last of the file. The sides among them count as shells.
  std::vector<bool> is_shell_;
  AbaqusScope assembly_;
  /// That which is being read.
  AbaqusScope *scope_ = nullptr;
  double n_members_ = 0;
  /// Counts of elements, by their type.
  std::map<std::string, std::size_t> skipped_;
  /// The sets that list numbers which are not in use.
  std::set<std::string> undefined_;
};
} // namespace

ElementList read_abaqus(Scanner &file, Reading &reading)
{
  return AbaqusReader(reading).read(AbaqusDeck(file, reading));
}
} // namespace stepwell::meshing
