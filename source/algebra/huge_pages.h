#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>

namespace stepwell::algebra
{
/// Asks for huge pages under an array that has not been written yet. They take fewer faults, and
/// a sweep over them misses fewer address translations. It is only a hint, and may be declined.
inline void prefer_huge_pages([[maybe_unused]] double *array, [[maybe_unused]] std::size_t size)
{
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = 4096, huge_page = std::size_t{2} << 20U;
  const std::size_t offset = reinterpret_cast<std::uintptr_t>(array) % page;
  if (size * sizeof(double) >= huge_page)
    madvise(reinterpret_cast<char *>(array) - offset, size * sizeof(double) + offset,
            MADV_HUGEPAGE);
#endif
}
} // namespace stepwell::algebra
