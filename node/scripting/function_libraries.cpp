#include "node/scripting/function_libraries.h"

#include <algorithm>
#include <set>

#include "common/base/log.h"
#include "common/base/numbers.h"
#include "common/base/secrets.h"
#include "common/base/text.h"
#include "node/rdb/file_writer.h"
#include "node/rdb/payload.h"

namespace shoal::scripting {
namespace {

constexpr Milliseconds kLongestLoad{500};
constexpr Milliseconds kLongestLoadOfData{10000};

}  // namespace

size_t Library::CountBytes() const {
  size_t bytes = code.size();
  for (const Function& function : functions)
    bytes += sizeof function + function.name.size() +
             (function.description ? function.description->size() : 0);
  return bytes;
}

FunctionLibraries::FunctionLibraries(const Surroundings& surroundings, Sandbox& sandbox)
    : with_(surroundings), sandbox_(sandbox) {
  with_.keyspace.OnNewLibraries([this] { AdoptStored(); });
}

Status FunctionLibraries::Add(std::span<const std::string> codes, Policy policy, Origin origin) {
  std::vector<Library> newcomers;
  std::set<std::string> names;
  size_t text_bytes = bytes();
  for (const std::string& code : codes) {
    const Result<LibraryHeader> header = ReadLibraryHeader(code);
    if (!header) return header.error();
    if (!names.insert(header->name).second ||
        (policy == Policy::kAppend && libraries_.contains(header->name)))
      return Fail("ERR Library '{}' already exists", header->name);
    Result<Library> library = Compile(code, origin);
    if (!library) return library.error();
    text_bytes += library->CountBytes();
    newcomers.push_back(std::move(*library));
    if (Status room = origin == Origin::kClient ? sandbox_.CheckRoomToKeep(text_bytes) : Status();
        !room)
      return room;
  }
  if (Status distinct = CheckFunctionNames(newcomers, policy); !distinct) return distinct;

  if (policy == Policy::kFlush) Flush();
  for (const Library& library : newcomers) Remove(library.name);
  for (Library& library : newcomers) {
    with_.keyspace.AddLibrary(library.code);
    Index(std::move(library));
  }
  return {};
}

Result<bool> FunctionLibraries::AddMissing(std::vector<std::string> codes, Policy policy) {
  std::erase_if(codes, [&](const std::string& code) {
    return std::ranges::count(with_.keyspace.libraries(), code) > 0;
  });
  if (codes.empty()) return true;
  Result<bool> is_ready = with_.engine.availability().IsReadyToWrite(Slot());
  if (!is_ready) return is_ready;
  if (!*is_ready || with_.engine.is_paused()) return false;

  with_.keyspace.BeginCommand(with_.engine.executor().ReadClock(), false);
  if (const Status added = Add(codes, policy, Origin::kData); !added) {
    const std::string_view reply = added.error().message;
    return Error(Printable(reply.substr(reply.find(' ') + 1)));
  }
  with_.keyspace.effects().Emit(0, "FUNCTION", "RESTORE", ToPayload(codes), "REPLACE");
  return true;
}

bool FunctionLibraries::Remove(std::string_view name) {
  const auto found = libraries_.find(name);
  if (found == libraries_.end()) return false;
  for (const Function& function : found->second.functions) functions_.erase(function.name);
  with_.keyspace.RemoveLibrary(found->second.code);
  libraries_.erase(found);
  return true;
}

void FunctionLibraries::Flush() {
  while (!libraries_.empty()) Remove(libraries_.begin()->first);
  // A replica may have some that this node has not.
  with_.keyspace.changes().AfterLibraryChange();
  sandbox_.interpreter().CollectGarbage();
}

void FunctionLibraries::ResetIfHoarding() {
  const Interpreter& interpreter = sandbox_.interpreter();
  const uint64_t quarter = interpreter.memory_limit() / 4;
  if (interpreter.kept_bytes() <= std::max(3 * quarter, kept_after_reset_ + quarter)) return;
  Log(LogLevel::kWarning,
      "Loading the function libraries anew, since Lua keeps {}, which is most of "
      "script-memory-limit; a library is probably collecting data in a local variable",
      FormatByteCount(interpreter.kept_bytes()));
  AdoptStored();
  kept_after_reset_ = interpreter.kept_bytes();
}

const Function* FunctionLibraries::Find(std::string_view name) const {
  const auto found = functions_.find(name);
  return found != functions_.end() ? found->second.function : nullptr;
}

size_t FunctionLibraries::bytes() const {
  size_t total = 0;
  for (const auto& [name, library] : libraries_) total += library.CountBytes();
  return total;
}

bool FunctionLibraries::IgnoringCase::operator()(std::string_view left,
                                                 std::string_view right) const {
  const auto lower = [](char letter) { return LowerCase(letter); };
  return std::ranges::lexicographical_compare(left, right, {}, lower, lower);
}

Result<Library> FunctionLibraries::Compile(const std::string& code, Origin origin) {
  const Result<LibraryHeader> header = ReadLibraryHeader(code);
  if (!header) return header.error();
  const SteadyTime deadline =
      with_.clock.Steady() + (origin == Origin::kClient ? kLongestLoad : kLongestLoadOfData);
  auto functions = sandbox_.LoadLibrary(header->source, [&] {
    return with_.clock.Steady() < deadline ? Status() : Error("ERR FUNCTION LOAD timeout");
  });
  if (!functions) return functions.error();
  return Library{header->name, code, "", std::move(*functions)};
}

Status FunctionLibraries::CheckFunctionNames(const std::vector<Library>& newcomers,
                                             Policy policy) const {
  std::set<std::string_view, IgnoringCase> names;
  for (const Library& library : newcomers) {
    for (const Function& function : library.functions) {
      const auto old = functions_.find(function.name);
      const bool is_taken =
          old != functions_.end() && policy != Policy::kFlush &&
          std::ranges::count(newcomers, old->second.library->name, &Library::name) == 0;
      if (is_taken || !names.insert(function.name).second)
        return Fail("ERR Function {} already exists", function.name);
    }
  }
  return {};
}

void FunctionLibraries::Index(Library library) {
  Library& kept = libraries_[library.name];
  kept = std::move(library);
  kept.digest = ToHex(Sha1(kept.code));
  for (const Function& function : kept.functions) functions_[function.name] = {&function, &kept};
}

// One that cannot be loaded stays, so that it is saved again and can be seen, mended or deleted.
void FunctionLibraries::AdoptStored() {
  functions_.clear();
  libraries_.clear();
  sandbox_.interpreter().CollectGarbage();
  for (const std::string& code : with_.keyspace.libraries()) {
    const Result<LibraryHeader> header = ReadLibraryHeader(code);
    const bool has_name = header && !libraries_.contains(header->name);
    std::vector<Library> stored;
    Result<Library> library = Compile(code, Origin::kData);
    if (library) stored.push_back(std::move(*library));
    Status usable = library ? CheckFunctionNames(stored, Policy::kAppend) : library.error();
    if (usable && !has_name) usable = Error("ERR Another library has its name");
    if (usable) {
      Index(std::move(stored.front()));
      continue;
    }
    const std::string name =
        has_name ? header->name : fmt::format("unusable-{}", libraries_.size());
    Log(LogLevel::kWarning, "The library {} is kept, but its functions cannot be called: {}",
        Quoted(name), usable.error().message);
    Index({name, code});
  }
}

std::string ToPayload(std::span<const std::string> codes) {
  ByteBuffer payload;
  for (const std::string& code : codes) rdb::WriteLibrary(payload, code);
  rdb::SealPayload(payload, rdb::Version::kPlain);
  return std::string(payload.view());
}

}  // namespace shoal::scripting
