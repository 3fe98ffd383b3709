#include "node/engine/command_log.h"

#include <algorithm>

#include "common/base/words.h"

namespace shoal {
namespace {

constexpr size_t kMostSlowWords = 32;
constexpr size_t kLongestSlowWord = 128;

Bytes Shown(const Call& call, size_t position) {
  return position < call.secret_from ? call.args.all()[position] : "(redacted)";
}

std::string SenderOf(const Call& call) {
  if (call.is_from_script) return "lua";
  const std::string& address = call.client.remote_address;
  return call.client.local_ip.empty() ? "unix:" + address.substr(0, address.rfind(':')) : address;
}

}  // namespace

CommandLog::CommandLog(CommandTable& table, Clients& clients, const EngineSettings& settings)
    : settings_(settings) {
  clients.OnSessionEnd([this](Client& client) { monitors_.erase(&client); });
  using namespace flag;
  table.Add({
      {"monitor", With<&CommandLog::Monitor>(*this), 1, kOperator, acl::kImplied, kNoKeys, "",
       "Shows this connection every command that runs."},
      Container("slowlog", "Shows the commands that were slow."),
      {"slowlog|get", With<&CommandLog::GetSlow>(*this), -2, kAdmin | kAnyTime, acl::kImplied,
       kNoKeys, "[count]", "Gives the latest slow commands: 10 of them, or all for -1.",
       "request_policy:all_nodes nondeterministic_output"},
      {"slowlog|len", With<&CommandLog::CountSlow>(*this), 2, kAdmin | kAnyTime, acl::kImplied,
       kNoKeys, "", "Counts the slow commands that are kept.",
       "request_policy:all_nodes response_policy:agg_sum nondeterministic_output"},
      {"slowlog|reset", With<&CommandLog::ResetSlow>(*this), 2, kAdmin | kAnyTime, acl::kImplied,
       kNoKeys, "", "Forgets the slow commands.", tip::kOnAllNodes},
      Help("slowlog|help"),
  });
}

void CommandLog::Show(const Call& call, PreciseWallTime started) {
  if (call.command.flags.HasAny(flag::kAdmin)) return;
  const Microseconds time = started.time_since_epoch();

  std::string line =
      fmt::format("{}.{:06} [{} {}]", WholeSeconds(time), (time % Seconds(1)).count(),
                  call.client.session.database, SenderOf(call));
  for (size_t i = 0; i < call.args.all().size(); ++i) line += ' ' + QuoteWord(Shown(call, i));
  for (Client* monitor : monitors_) {
    call.clients.Push(*monitor, [&](resp::ReplyWriter& writer) { writer.Simple(line); });
  }
}

void CommandLog::Keep(const Call& call, Microseconds duration) {
  if (call.command.flags.HasAny(flag::kSkipSlowLog)) return;
  std::vector<std::string>& words =
      slow_
          .emplace_front(next_id_++, call.now(), duration, std::vector<std::string>(),
                         call.client.remote_address, call.client.session.name)
          .words;
  const size_t count = call.args.all().size();
  const size_t kept = count <= kMostSlowWords ? count : kMostSlowWords - 1;
  for (size_t i = 0; i < kept; ++i) {
    const Bytes word = Shown(call, i);
    words.emplace_back(word.substr(0, kLongestSlowWord));
    if (word.size() > kLongestSlowWord) {
      words.back() += fmt::format("... ({} more bytes)", word.size() - kLongestSlowWord);
    }
  }
  if (kept < count) words.push_back(fmt::format("... ({} more arguments)", count - kept));
  while (slow_.size() > settings_.slow_log_length) slow_.pop_back();
}

void CommandLog::Monitor(Call& call) {
  if (!call.may_wait) return call.reply.Error("ERR MONITOR isn't allowed for DENY BLOCKING client");
  call.client.session.monitors = true;
  if (monitors_.insert(&call.client).second) call.reply.Ok();
}

void CommandLog::GetSlow(Call& call) const {
  if (call.args.remaining() > 1) return call.reply.Error(WrongSubcommandSyntax(call));
  const int64_t wanted =
      call.args.More()
          ? call.args.TakeAtLeast(-1, "ERR count should be greater than or equal to -1")
          : 10;
  if (call.RejectBadArguments()) return;

  const size_t count = std::min(slow_.size(), static_cast<size_t>(wanted));
  call.reply.Array(count);
  for (size_t i = 0; i < count; ++i) {
    const Slow& slow = slow_[i];
    call.reply.Array(6);
    call.reply.Integer(slow.id);
    call.reply.Integer(WholeSeconds(slow.time.time_since_epoch()));
    call.reply.Integer(slow.duration.count());
    call.reply.Bulks(slow.words);
    call.reply.Bulk(slow.address);
    call.reply.Bulk(slow.name);
  }
}

void CommandLog::ResetSlow(Call& call) {
  slow_.clear();
  call.reply.Ok();
}

}  // namespace shoal
