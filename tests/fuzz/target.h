// Something to fuzz. The fuzzer feeds it inputs of its own making, and a unit test feeds it the
// examples and the corpus. A target opens no socket, and touches no file outside a ScratchFolder.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/pinned.h"
#include "common/base/random.h"
#include "common/base/result.h"

namespace shoal::fuzz {

using Texts = std::vector<std::string>;

class Target : Pinned {
 public:
  virtual ~Target() = default;

  // Fails if a promise is broken, and not for input that is merely refused. The outcome must not
  // depend on earlier inputs.
  virtual Status Check(std::string_view input) = 0;

  // Sound inputs, from which the fuzzer starts.
  virtual Texts Examples() = 0;
  // Words of the format, which the fuzzer puts into its inputs.
  virtual Texts Dictionary() { return {}; }
  // A change that knows the format. None leaves it to the fuzzer, which changes bytes.
  virtual std::optional<std::string> Mutate(std::string_view /*input*/, Random& /*random*/) {
    return std::nullopt;
  }
};

struct TargetRow {
  std::string_view name;
  std::unique_ptr<Target> (*make)();
};

std::unique_ptr<Target> MakeRespTarget();
std::unique_ptr<Target> MakeConfigTarget();
std::unique_ptr<Target> MakeRdbTarget();
std::unique_ptr<Target> MakeAofTarget();
std::unique_ptr<Target> MakeHyperLogLogTarget();
std::unique_ptr<Target> MakeLuaCodecsTarget();
std::unique_ptr<Target> MakeAclTarget();
std::unique_ptr<Target> MakeSecretTarget();
std::unique_ptr<Target> MakeBusTarget();
std::unique_ptr<Target> MakeCommandsTarget();

inline constexpr auto kTargets = std::to_array<TargetRow>({
    {"resp", MakeRespTarget},
    {"config", MakeConfigTarget},
    {"rdb", MakeRdbTarget},
    {"aof", MakeAofTarget},
    {"hyperloglog", MakeHyperLogLogTarget},
    {"lua_codecs", MakeLuaCodecsTarget},
    {"acl", MakeAclTarget},
    {"secret", MakeSecretTarget},
    {"bus", MakeBusTarget},
    {"commands", MakeCommandsTarget},
});

template <typename Choices>
const auto& Pick(const Choices& choices, Random& random) {
  return *std::next(std::begin(choices), random.Below(std::size(choices)));
}

}  // namespace shoal::fuzz
