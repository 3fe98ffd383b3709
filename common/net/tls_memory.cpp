#include "common/net/tls_memory.h"

#include <malloc.h>
#include <openssl/crypto.h>
#include <atomic>
#include <cstdlib>

namespace shoal::net {
namespace {

std::atomic<uint64_t> tls_bytes = 0;

void* Resize(void* block, size_t size) {
  const size_t before = malloc_usable_size(block);
  void* resized = size > 0 ? std::realloc(block, size) : nullptr;
  if (size == 0) std::free(block);
  if (resized != nullptr || size == 0) tls_bytes += malloc_usable_size(resized) - before;
  return resized;
}

}  // namespace

void StartCountingTlsMemory() {
  CRYPTO_set_mem_functions(
      [](size_t size, const char*, int) { return Resize(nullptr, size); },
      [](void* block, size_t size, const char*, int) { return Resize(block, size); },
      [](void* block, const char*, int) { Resize(block, 0); });
}

uint64_t TlsMemory() { return tls_bytes; }

}  // namespace shoal::net
