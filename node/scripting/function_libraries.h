// The libraries of functions. Their code is data: the keyspace keeps it, so that it is saved and
// replicated, and this keeps what it compiles to in step with that.
#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "node/scripting/lua/sandbox.h"
#include "node/scripting/surroundings.h"

namespace shoal::scripting {

struct Library {
  std::string name;
  std::string code;
  std::string digest;               // The SHA-1 of that.
  std::vector<Function> functions;  // None if it came with the data and cannot be loaded.

  // Of all its texts.
  size_t CountBytes() const;
};

class FunctionLibraries : Pinned {
 public:
  // What becomes of the libraries that are there.
  enum class Policy : uint8_t {
    kAppend,   // One of the same name is an error.
    kReplace,  // One of the same name goes.
    kFlush,    // All go.
  };
  // What another node has accepted is given more time to load, and no limit on its size.
  enum class Origin : uint8_t { kClient, kData };

  FunctionLibraries(const Surroundings& surroundings, Sandbox& sandbox);

  // All of them or none. Errors are replies.
  Status Add(std::span<const std::string> codes, Policy policy, Origin origin);
  // For a write that no client has sent. It passes over those that are there, and gives its own
  // effect. False if writes have to wait.
  Result<bool> AddMissing(std::vector<std::string> codes, Policy policy);
  // Tells whether there was one.
  bool Remove(std::string_view name);
  void Flush();
  // After a call. Libraries whose local variables crowd the scripts out are loaded anew.
  void ResetIfHoarding();

  // By its name in any letter case; null if there is none.
  const Function* Find(std::string_view name) const;
  const std::map<std::string, Library, std::less<>>& all() const { return libraries_; }
  size_t function_count() const { return functions_.size(); }
  size_t bytes() const;

 private:
  struct IgnoringCase {
    bool operator()(std::string_view left, std::string_view right) const;
  };
  struct Owned {
    const Function* function;
    const Library* library;
  };
  using Functions = std::map<std::string_view, Owned, IgnoringCase>;

  Result<Library> Compile(const std::string& code, Origin origin);
  Status CheckFunctionNames(const std::vector<Library>& newcomers, Policy policy) const;
  void Index(Library library);
  void AdoptStored();

  const Surroundings& with_;
  Sandbox& sandbox_;
  std::map<std::string, Library, std::less<>> libraries_;
  Functions functions_;
  size_t kept_after_reset_ = 0;
};

// As FUNCTION DUMP gives them.
std::string ToPayload(std::span<const std::string> codes);

}  // namespace shoal::scripting
