#include "node/persistence/persistence.h"

#include "common/base/log.h"
#include "node/engine/call.h"

namespace shoal {
namespace {

constexpr Milliseconds kTickPause{50};

}  // namespace

Persistence::Persistence(net::EventLoop& loop, Engine& engine, Keyspace& keyspace,
                         config::Settings& all_settings, const PersistenceSettings& settings,
                         const Clock& clock, Listeners listeners)
    : listeners_(std::move(listeners)),
      with_{loop, engine, keyspace, settings, clock, snapshots_},
      snapshots_(loop, engine, keyspace, settings, clock),
      aof_(with_),
      loader_(with_, aof_.folder()),
      dump_(with_, aof_) {
  loop.Repeat([this] {
    aof_.Tick();
    if (!with_.keyspace.is_loading()) dump_.Tick();
    return kTickPause;
  });
  all_settings.OnChange("appendonly", [this] {
    Status usable =
        with_.settings.aof.enabled ? CheckAofFolder(with_.settings.aof.folder_name) : Status();
    if (usable && !with_.keyspace.is_loading()) aof_.ApplySetting();
    return usable;
  });
  for (const std::string_view name : {"save", "stop-writes-on-bgsave-error"}) {
    all_settings.OnChange(name, [this] {
      dump_.JudgeWrites();
      return Status();
    });
  }
}

void Persistence::AddTo(DebugCommand& debug) {
  debug.Add({
      {"reload", With<&Persistence::ReloadDump>(*this), 0, 1, "[NOSAVE]",
       "Saves the dump, and replaces the data with what that holds."},
      {"loadaof", With<&Persistence::ReloadAof>(*this), 0, 0, "",
       "Replaces the data with what the AOF holds."},
  });
}

void Persistence::Load() {
  with_.keyspace.set_loading(true);
  LoadFrom(with_.settings.aof.enabled ? Loader::Source::kAofOrElseDump : Loader::Source::kDump,
           [this](const Status& loaded) {
             loaded ? EndLoading() : listeners_.on_fatal(loaded.error());
           });
}

void Persistence::Discard() {
  with_.keyspace.set_loading(true);
  aof_.TurnOff();
  with_.keyspace.FlushAll(Freeing::kInBackground);
}

void Persistence::Replace(LoadedRdb image) {
  Discard();
  with_.keyspace.Adopt(std::move(image.databases), std::move(image.libraries));
  with_.keyspace.set_loading(false);
  aof_.ApplySetting();
  dump_.NoteReplaced();
}

// Clients are kept waiting until the AOF holds the data, or a crash could lose their first writes.
void Persistence::LoadFrom(Loader::Source source, const Done& done) {
  loader_.Start(source, !listeners_.is_replicated(), [this, done](const Loader::Outcome& outcome) {
    loaded_ = outcome;
    if (!outcome.has_replaced_data) return done(outcome.status);
    if (!outcome.status) return listeners_.on_fatal(outcome.status.error());
    dump_.NoteLoaded();
    const auto end = [done](const Status& started) {
      done(started ? started : Fail("cannot start the AOF: {}", started.error().message));
    };
    outcome.aof_sizes.empty() ? aof_.StartAnew(end) : aof_.Resume(outcome.aof_sizes, end);
  });
}

void Persistence::EndLoading() {
  is_reloading_ = false;
  with_.keyspace.set_loading(false);
  aof_.ApplySetting();
  with_.engine.availability().WakeDelayed();
  listeners_.on_loaded(std::exchange(loaded_, {}));
}

// Null if it has replied.
Done Persistence::BeginReload(Call& call) {
  if (with_.keyspace.is_loading())
    call.args.Reject("LOADING Redis is loading the dataset in memory");
  if (!call.may_wait) call.args.Reject("ERR The data cannot be reloaded inside a transaction");
  if (call.RejectBadArguments()) return nullptr;

  with_.keyspace.set_loading(true);
  is_reloading_ = true;
  return [this, suspension = call.Suspend()](const Status& outcome) {
    EndLoading();
    suspension.Resume([&](resp::ReplyWriter& reply) {
      outcome ? reply.Ok() : reply.Error("ERR " + outcome.error().message);
    });
  };
}

void Persistence::ReloadDump(Call& call) {
  const bool saves = !call.args.TakeIf("NOSAVE");
  call.args.ExpectEnd();
  const Done done = BeginReload(call);
  if (!done) return;
  const auto load = [this, done](const Status& saved) {
    saved ? LoadFrom(Loader::Source::kExistingDump, done) : done(saved);
  };
  saves ? dump_.Save(load) : load({});
}

void Persistence::ReloadAof(Call& call) {
  if (aof_.is_off()) call.args.Reject("ERR There is no AOF to load, since appendonly is off");
  const Done done = BeginReload(call);
  if (!done) return;
  aof_.FlushAndAwaitRewrite([this, done](const Status& flushed) {
    flushed ? LoadFrom(Loader::Source::kAofOrElseDump, done) : done(flushed);
  });
}

}  // namespace shoal
