#include "node/net/network_settings.h"

#include <algorithm>
#include <array>

#include "common/base/text.h"
#include "common/config/settings.h"
#include "common/net/address.h"

namespace shoal {
namespace {

using config::Words;

constexpr auto kClientClasses = std::to_array<std::string_view>({"normal", "slave", "pubsub"});

// Changes the classes that the words name, and keeps the others.
Result<std::string> AssignOutputLimits(std::vector<OutputLimit>& variable, Words words) {
  if (words.size() % 4 != 0)
    return Fail("Wrong number of arguments in buffer limit configuration.");
  std::vector<OutputLimit> limits = variable;
  limits.resize(kClientClasses.size());
  for (; !words.empty(); words = words.subspan(4)) {
    const std::string name = LowerCase(words[0]);
    const size_t index = std::ranges::find(kClientClasses, name == "replica" ? "slave" : name) -
                         kClientClasses.begin();
    if (index == kClientClasses.size()) {
      return Fail("Invalid client class specified in buffer limit configuration.");
    }
    const auto hard = config::ParseBytes(words[1]);
    const auto soft = config::ParseBytes(words[2]);
    const auto patience = config::ParseIntegerIn(words[3], {});
    if (!hard || !soft || !patience) {
      return Fail("Error in hard, soft or soft_seconds setting in buffer limit configuration.");
    }
    limits[index] = {*hard, *soft, Seconds(*patience)};
  }

  variable = limits;
  std::vector<std::string> shown;
  shown.reserve(limits.size());
  for (size_t i = 0; i < limits.size(); ++i) {
    shown.push_back(fmt::format("{} {} {} {}", kClientClasses.at(i), limits[i].hard, limits[i].soft,
                                limits[i].patience.count()));
  }
  return Join(shown, " ");
}

Result<std::string> AssignMemoryLimit(ClientMemoryLimit& variable, std::string_view word) {
  const bool is_percentage = word.ends_with('%');
  const Result<int64_t> amount =
      is_percentage ? config::ParseIntegerIn(word.substr(0, word.size() - 1), {0, 100})
                    : config::ParseBytes(word);
  if (!amount) return amount.error();
  variable = {*amount, is_percentage};
  return fmt::format("{}{}", *amount, is_percentage && *amount > 0 ? "%" : "");
}

}  // namespace

size_t ClientMemoryLimit::Given(uint64_t most_memory) const {
  // With less, nobody could connect to correct it.
  constexpr size_t kLeast = size_t{128} << 10;
  const size_t bytes = is_percentage ? most_memory / 100 * amount : amount;
  return amount == 0 || (is_percentage && most_memory == 0) ? 0 : std::max(bytes, kLeast);
}

void NetworkSettings::DeclareIn(config::Settings& settings) {
  using namespace config;
  constexpr Changes kAtStart = Changes::kAtStartOnly;
  settings.Declare({"port", Integer({0, net::kHighestPort}, &port), "6379",
                    "The TCP port for clients; 0 for none.", kAtStart});
  settings.Declare(
      {"bind", Checked(WordList(&bind), "addresses, separated by spaces", net::CheckBindAddresses),
       "* -::*", "The addresses that all ports listen on. One that starts with '-' may be missing.",
       kAtStart});
  settings.Declare({"protected-mode", YesNo(&protected_mode), "yes",
                    "Without a password, admit only this host, on all ports."});
  settings.Declare({"tcp-backlog", Integer({}, &backlog), "511",
                    "How many connections may wait to be accepted.", kAtStart});
  settings.Declare({"unixsocket", Text(&unix_socket), "",
                    "The path of a Unix socket for clients; empty for none.", kAtStart});
  settings.Declare({"unixsocketperm", Octal({0, 0777}, &unix_socket_permissions), "0",
                    "The Unix socket's permissions; 0 leaves them to the umask.", kAtStart});
  settings.Declare({"maxclients", Integer({1, UINT32_MAX}, &most_clients), "10000",
                    "How many clients may be connected at once."});
  settings.Declare({"timeout", Integer({}, &idle_timeout), "0",
                    "Seconds after which an idle client is closed; 0 for never."});
  settings.Declare({"tcp-keepalive", Integer({}, &keepalive), "300",
                    "Seconds of silence after which TCP probes a client; 0 for never."});
  settings.Declare({"client-query-buffer-limit", Size({1 << 20, kInt64Max}, &input_limit), "1gb",
                    "How much a client may send that cannot be run yet, before it is closed."});
  settings.Declare(
      {"maxmemory-clients",
       {"a size such as 1gb, or 0% to 100% of maxmemory",
        [this](Words words) { return AssignMemoryLimit(memory_limit, words.front()); }},
       "0",
       "The memory of all clients beyond which the largest are closed; 0 for no limit."});
  settings.Declare({"client-output-buffer-limit",
                    {"CLASS HARD SOFT SECONDS, for the classes normal, replica and pubsub",
                     [this](Words words) { return AssignOutputLimits(output_limits, words); },
                     SettingType::Shape::kWords},
                    "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
                    "Closes a client whose unread replies pass HARD, or stay above SOFT for "
                    "SECONDS."});
}

}  // namespace shoal
