#include "sentinel/shell/runner.h"

#include <algorithm>

#include "common/base/secrets.h"
#include "common/base/staged_file.h"
#include "common/base/text.h"
#include "common/net/routes.h"
#include "common/resp/reply_writer.h"

namespace shoal::sentinel {
namespace {

constexpr Milliseconds kTickPeriod{20};
constexpr Seconds kWarningPause{10};
constexpr size_t kStateFileSizeLimit = size_t{256} << 20;

SteadyTime Now() { return std::chrono::steady_clock::now(); }

}  // namespace

Runner::Runner(net::EventLoop& loop, const SentinelSettings& settings, const net::Tls& tls)
    : loop_(loop),
      settings_(settings),
      tls_(tls),
      resolver_(loop,
                [this](const std::string& name, const Result<std::string>& ip) {
                  With([&](Sentinel& sentinel) { sentinel.OnLookedUp(name, ip); });
                }),
      scripts_([this](const action::Event& event) { Perform(event); }) {}

Status Runner::Start(std::vector<std::string> bound_ips, Publish publish) {
  bound_ips_ = std::move(bound_ips);
  publish_ = std::move(publish);
  const Result<State> state = OpenStateFile();
  if (!state) return state.error();
  Log(LogLevel::kNotice, "This sentinel's id is {}", state->id);
  for (const auto& [name, group] : settings_.configured.groups) {
    if (state->groups.contains(name)) continue;
    Log(LogLevel::kWarning, "{} is in the configuration, but was removed and stays so", name);
  }

  const uint16_t port = settings_.tls.PortFor(settings_.tls.secures_replication, settings_.port);
  sentinel_.emplace(*state, Setup{port, settings_.access.password, settings_.trusts_refusals},
                    Now(), SecureRandomSeed());
  loop_.Repeat([this] {
    With([](Sentinel& sentinel) { sentinel.Tick(); });
    scripts_.Advance(Now());
    return kTickPeriod;
  });
  return {};
}

Result<State> Runner::OpenStateFile() {
  const std::string& path = settings_.state_file;
  auto lock = LockFile(path);
  if (!lock) {
    return Fail("{}; each sentinel needs a `sentinel-state-file` of its own", lock.error().message);
  }
  lock_ = std::move(*lock);

  State state = settings_.configured;
  if (FileExists(path)) {
    const Result<std::string> bytes = ReadFile(path, kStateFileSizeLimit);
    if (!bytes) return bytes.error();
    Result<StateFile> file = DecodeStateFile(*bytes);
    if (!file) {
      return Fail("{} {}. It is untouched. To start as a new sentinel, move it away", Quoted(path),
                  file.error().message);
    }
    state = Reconcile(std::move(*file), settings_.configured);
  }
  if (state.id.empty()) state.id = ToHex(SecureRandomBytes(kSentinelIdSize / 2));
  const Status stored = ReplaceFileDurably(path, EncodeStateFile(state, settings_.configured));
  if (!stored) return stored.error();
  return state;
}

void Runner::With(FunctionRef<void(Sentinel&)> work) {
  SHOAL_CHECK(sentinel_.has_value());
  Sentinel& sentinel = *sentinel_;
  sentinel.SetTime(Now());
  work(sentinel);
  for (const Action& action : sentinel.TakeActions()) {
    std::visit([this](const auto& each) { Perform(each); }, action);
  }
  if (const std::optional<State> state = sentinel.TakeStateToStore()) Store(*state);
}

void Runner::Store(const State& state) {
  disk_.Run([this, state] {
    const Status outcome =
        ReplaceFileDurably(settings_.state_file, EncodeStateFile(state, settings_.configured));
    loop_.Post([this, outcome] { With([&](Sentinel& sentinel) { sentinel.OnStored(outcome); }); });
  });
}

// A hello names the address that its link comes from, so that must be one that is listened on.
std::string Runner::SourceIpFor(const std::string& target_ip) const {
  const std::optional<std::string> routed = net::RoutedSourceIp(target_ip);
  std::string source;
  for (const std::string& ip : bound_ips_) {
    if (net::IsIpv6(ip) != net::IsIpv6(target_ip)) continue;
    if (net::IsWildcard(ip) || ip == routed) return "";
    if (source.empty() && (!net::IsLoopback(ip) || net::IsLoopback(target_ip))) source = ip;
  }
  return source;
}

void Runner::Perform(const action::Dial& dial) {
  const LinkId link = dial.link;
  connections_[link].stream = std::make_unique<Stream>(
      loop_, dial.target, net::Origin{SourceIpFor(dial.target.host), tls_.replication_context()},
      Stream::Events{.opened =
                         [this, link](const std::string& local_ip) {
                           With([&](Sentinel& sentinel) { sentinel.OnOpened(link, local_ip); });
                         },
                     .received = [this, link](std::string_view& input) { Receive(link, input); },
                     .ended = std::bind_front(&Runner::OnBreak, this, dial)});
}

void Runner::Perform(const action::Send& send) {
  resp::ReplyWriter(scratch_, resp::Protocol::kResp2).Bulks(send.command);
  connections_.at(send.link).stream->Send(scratch_.TakeAll());
}

void Runner::Perform(const action::Event& event) {
  Log(event.level, "{} {}", event.channel, event.message);
  publish_(event);
}

// Each reply may make the sentinel close the link.
void Runner::Receive(LinkId link, std::string_view& input) {
  while (connections_.contains(link)) {
    Connection& connection = connections_.at(link);
    const size_t before = input.size();
    const Result<std::optional<resp::Reply>> parsed = connection.parser.Parse(input);
    connection.reply_size += before - input.size();
    if (!parsed || connection.reply_size > Stream::kInputLimit) return End(link, Ending::kFailed);
    const std::optional<resp::Reply>& reply = *parsed;
    if (!reply) return;
    connection.reply_size = 0;
    With([&, &whole = *reply](Sentinel& sentinel) { sentinel.OnReceived(link, whole); });
  }
}

void Runner::OnBreak(const action::Dial& dial, const net::Break& ending) {
  using enum net::Break::Kind;
  if (ending.kind == kUntrusted && Now() >= next_warning_) {
    next_warning_ = Now() + kWarningPause;
    Log(LogLevel::kWarning, "No link with {}: {}", dial.target.ToString(), ending.cause);
  }
  if (ending.kind == kRefused) return End(dial.link, Ending::kRefused);
  End(dial.link,
      ending.kind == kClosed || ending.kind == kReset ? Ending::kClosedByPeer : Ending::kFailed);
}

void Runner::End(LinkId link, Ending ending) {
  connections_.erase(link);
  With([&](Sentinel& sentinel) { sentinel.OnEnded(link, ending); });
}

}  // namespace shoal::sentinel
