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
  return sets("SAVE", saves) || sets("NOSAVE", skips_save) || sets("FORCE", forced) ||
         sets("NOW", skips_replicas);
}

void ShutdownSettings::DeclareIn(config::Settings& settings) {
  settings.Declare({"shutdown-timeout", config::Integer({}, &patience), "10",
                    "Seconds that a shutdown waits for replicas to catch up."});
  settings.Declare({"shutdown-on-sigint", OptionWords(on_interrupt), "default",
                    "The options of SHUTDOWN that SIGINT stands for."});
  settings.Declare({"shutdown-on-sigterm", OptionWords(on_terminate), "default",
                    "The options of SHUTDOWN that SIGTERM stands for."});
}

Shutdown::Shutdown(net::EventLoop& loop, Engine& engine, const Keyspace& keyspace,
                   Persistence& persistence, Replication& replication,
                   const ShutdownSettings& settings)
    : loop_(loop),
      executor_(engine.executor()),
      availability_(engine.availability()),
      keyspace_(keyspace),
      persistence_(persistence),
      replication_(replication),
      settings_(settings) {
  using namespace flag;
  engine.commands().Add(
      {{"shutdown", With<&Shutdown::Run>(*this), -1, kOperator | kNoMulti | kAllowBusy,
        acl::kImplied, kNoKeys, "[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]",
        "Saves the data if there are save points, and stops the node."}});
  loop.OnStopSignal([this](int signal) { OnSignal(signal); });
}

void Shutdown::OnSignal(int signal) {
  if (RunningScript* script = executor_.script()) {
    Log(LogLevel::kWarning,
        "Stopping once the script has ended. It is killed at busy-reply-threshold unless it has "
        "written; SHUTDOWN NOSAVE stops regardless");
    script->holds_up_shutdown = true;
    return loop_.Post([this, signal] { OnSignal(signal); });
  }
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
  if (executor_.is_busy() && !options.skips_save) call.args.Reject(executor_.script()->busy_error);
  if (call.RejectBadArguments()) return;

  if (aborts) {
    GiveUp("SHUTDOWN ABORT was sent");
    return call.reply.Ok();
  }
  Log(LogLevel::kNotice, "Stopping on SHUTDOWN from {}", call.client.remote_address);
  if (executor_.is_busy()) return exit_at_once_();
  // There is no reply. The connection closes when the ports do, which is how a client can tell.
  waiting_.push_back(call.Suspend());
  Begin(options);
}

void Shutdown::Begin(const ShutdownOptions& options) {
  constexpr Milliseconds kPauseForReload{10};
  is_under_way_ = true;
  ++attempt_;
  if (persistence_.is_reloading())
    return loop_.RunAfter(
        kPauseForReload,
        std::bind_front(Then([this, options](const Status&) { Begin(options); }), Status()));
  // Half of the data must not replace the files that hold all of it.
  if (keyspace_.is_loading()) return loop_.Stop();

  availability_.FreezeWrites(Availability::Party::kShutdown);
  const Done flush = Then([this, options](const Status&) {
    persistence_.aof().Flush(
        Then([this, options](const Status& flushed) { SaveAndStop(options, flushed); }));
  });
  replication_.AwaitReplicas(options.skips_replicas ? Seconds(0) : settings_.patience,
                             std::bind_front(flush, Status()));
}

void Shutdown::SaveAndStop(const ShutdownOptions& options, const Status& flushed) {
  const auto stop_unless = [this, options](std::string_view problem, const Status& status) {
    if (!status && !options.forced)
      return GiveUp(fmt::format("{}: {}", problem, status.error().message));
    // The replies that the gate has just let go are sent first.
    loop_.Post([this] { loop_.Stop(); });
  };
  const bool is_asked =
      !options.skips_save && (options.saves || !persistence_.settings().dump.save_points.empty());
  // NOSAVE must not undo a FLUSHALL.
  if (!is_asked && (!persistence_.dump().is_outdated() || options.forced))
    return stop_unless("the AOF is not complete", flushed);
  persistence_.aof().CancelRewrite();
  persistence_.dump().Save(Then([this, stop_unless](const Status& saved) {
    if (saved) replication_.NoteFinalDump();
    stop_unless("the dump cannot be saved", saved);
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
  availability_.Allow(Availability::Party::kShutdown);
  for (const Suspension& suspension : std::exchange(waiting_, {})) {
    suspension.Resume([](resp::ReplyWriter& reply) {
      reply.Error("ERR Errors trying to SHUTDOWN. Check logs.");
    });
  }
}

}  // namespace shoal
