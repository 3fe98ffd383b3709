#include "node/shutdown.h"

#include <csignal>

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/engine/call.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

config::SettingType OptionWords(ShutdownOptions& variable) {
  const auto assign = [&variable](config::Words words) -> Result<std::string> {
    ShutdownOptions options;
    const auto take = [&](std::string_view word) {
      return options.Take(word) || EqualsIgnoringCase(word, "default");
    };
    if (words.empty() || !std::ranges::all_of(words, take) || options.contradict())
      return Fail("{} is not valid", Quoted(Join(words, " ")));
    variable = options;
    return LowerCase(Join(words, " "));
  };
  return {"default, or any of now, force, and save or nosave", assign,
          config::SettingType::Shape::kWords};
}

}  // namespace

bool ShutdownOptions::Take(std::string_view word) {
  const auto sets = [&](std::string_view name, bool& flag) {
    const bool matches = EqualsIgnoringCase(word, name);
    if (matches) flag = true;
    return matches;
  };
  // NOW is not to wait for replicas, and there are none.
  return sets("SAVE", saves) || sets("NOSAVE", skips_save) || sets("FORCE", forced) ||
         EqualsIgnoringCase(word, "NOW");
}

void ShutdownSettings::DeclareIn(config::Settings& settings) {
  settings.Declare({"shutdown-on-sigint", OptionWords(on_interrupt), "default",
                    "The options of SHUTDOWN that SIGINT stands for."});
  settings.Declare({"shutdown-on-sigterm", OptionWords(on_terminate), "default",
                    "The options of SHUTDOWN that SIGTERM stands for."});
}

Shutdown::Shutdown(net::EventLoop& loop, Engine& engine, const Keyspace& keyspace,
                   Persistence& persistence, const ShutdownSettings& settings,
                   const DumpSettings& dump_settings)
    : loop_(loop),
      availability_(engine.availability()),
      keyspace_(keyspace),
      persistence_(persistence),
      settings_(settings),
      dump_settings_(dump_settings) {
  using namespace flag;
  engine.commands().Add(
      {{"shutdown", With<&Shutdown::Run>(*this), -1, kOperator | kNoMulti | kAllowBusy,
        acl::kImplied, kNoKeys, "[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]",
        "Saves the data if there are save points, and stops the node."}});
  loop.OnStopSignal([this](int signal) { OnSignal(signal); });
}

void Shutdown::OnSignal(int signal) {
  if (is_under_way_ && signal == SIGINT) {
    Log(LogLevel::kWarning, "Stopping at once on a further SIGINT, without the save");
    return loop_.Stop();
  }
  if (is_under_way_) return;
  Log(LogLevel::kNotice, "Stopping on {}", signal == SIGINT ? "SIGINT" : "SIGTERM");
  Begin(signal == SIGINT ? settings_.on_interrupt : settings_.on_terminate);
}

void Shutdown::Run(Call& call) {
  const bool aborts = call.args.TakeIf("ABORT");
  ShutdownOptions options;
  while (!aborts && call.args.More() && options.Take(call.args.Peek())) call.args.Take<Bytes>();
  call.args.ExpectEnd();
  if (options.contradict()) call.args.Reject(errors::kSyntax);
  if (aborts && !is_under_way_) call.args.Reject("ERR No shutdown in progress.");
  if (call.RejectBadArguments()) return;

  if (aborts) {
    GiveUp("SHUTDOWN ABORT was sent");
    return call.reply.Ok();
  }
  Log(LogLevel::kNotice, "Stopping on SHUTDOWN from {}", call.client.remote_address);
  // There is no reply. The connection closes when the ports do, which is how a client can tell.
  waiting_.push_back(call.Suspend());
  Begin(options);
}

void Shutdown::Begin(const ShutdownOptions& options) {
  // Half of the data must not replace the files that hold all of it.
  if (keyspace_.is_loading()) return loop_.Stop();
  is_under_way_ = true;
  ++attempt_;
  availability_.DelayWrites(Availability::Party::kShutdown);
  persistence_.aof().Flush(Then([this, options](const Status& flushed) {
    if (!flushed && !options.forced)
      return GiveUp("the AOF is not complete: " + flushed.error().message);
    SaveAndStop(options);
  }));
}

void Shutdown::SaveAndStop(const ShutdownOptions& options) {
  // The replies that the gate has just let go are sent first.
  const auto stop = [this] { loop_.Post([this] { loop_.Stop(); }); };
  if (options.skips_save || (!options.saves && dump_settings_.save_points.empty())) return stop();
  persistence_.aof().CancelRewrite();
  persistence_.dump().Save(Then([this, options, stop](const Status& saved) {
    saved || options.forced ? stop() : GiveUp("the dump cannot be saved: " + saved.error().message);
  }));
}

Done Shutdown::Then(Done step) {
  return [this, attempt = attempt_, step = std::move(step)](const Status& outcome) {
    if (attempt == attempt_) step(outcome);
  };
}

void Shutdown::GiveUp(std::string_view why) {
  Log(LogLevel::kWarning, "Not stopping, since {}. SHUTDOWN FORCE stops regardless", why);
  is_under_way_ = false;
  ++attempt_;
  availability_.AllowWrites(Availability::Party::kShutdown);
  for (const Suspension& suspension : std::exchange(waiting_, {})) {
    suspension.Resume([](resp::ReplyWriter& reply) {
      reply.Error("ERR Errors trying to SHUTDOWN. Check logs.");
    });
  }
}

}  // namespace shoal
