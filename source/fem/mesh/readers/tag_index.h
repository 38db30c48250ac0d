#pragma once

#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

namespace stepwell::meshing
{
/// From a file's numbers to places in a list. Most files count up without gaps, and then it needs
/// no hash table.
class TagIndex
{
public:
  /// A place for what is known, but not in the list.
  static constexpr std::uint32_t none = -1;

  /// False, with no change, if the tag has a place already.
  bool add(std::int64_t tag, std::uint32_t place)
  {
    if (size() == 0)
      first_ = tag;
    if (offset(tag) == run_.size() && !others_.contains(tag))
    {
      run_.push_back(place);
      return true;
    }
    return offset(tag) >= run_.size() && others_.emplace(tag, place).second;
  }

  std::optional<std::uint32_t> find(std::int64_t tag) const
  {
    if (offset(tag) < run_.size())
      return run_[offset(tag)];
    const auto found = others_.find(tag);
    return found == others_.end() ? std::nullopt : std::optional(found->second);
  }

  std::size_t size() const { return run_.size() + others_.size(); }

  std::vector<std::int64_t> tags() const
  {
    std::vector<std::int64_t> all;
    all.reserve(size());
    while (all.size() < run_.size())
      all.push_back(first_ + all.size());
    for (const auto &entry : others_)
      all.push_back(entry.first);
    return all;
  }

private:
  std::uint64_t offset(std::uint64_t tag) const { return tag - first_; }

  /// The places of the tags first_, first_ + 1, and so on.
  std::uint64_t first_ = 0;
  std::vector<std::uint32_t> run_;
  std::unordered_map<std::int64_t, std::uint32_t> others_;
};
} // namespace stepwell::meshing
