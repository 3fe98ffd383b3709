// The hash of keys, fields and members. Its secret is drawn at random in each process, so that
// nobody can choose keys that collide.
#pragma once

#include <cstdint>
#include <string_view>

namespace shoal {

uint64_t HashOf(std::string_view bytes);

// Plain XXH3, which clients can compute too.
uint64_t PublicHashOf(std::string_view bytes);

}  // namespace shoal
