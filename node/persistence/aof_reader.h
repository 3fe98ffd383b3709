// Reads the files of an AOF, in order, and finds where they stop making sense. It changes nothing,
// runs no command, and may be used on any thread. Only whole commands and transactions are handed
// on.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>
#include "common/resp/request_parser.h"
#include "node/engine/command_table.h"
#include "node/keyspace/rdb_loading.h"

namespace shoal {

// Some commands of one file, without MULTI and EXEC. Each is a known one with a fitting arity.
struct CommandBatch : Pinned {
  struct Place {
    uint64_t offset;    // In the file.
    size_t first_word;  // In the store.
    size_t word_count;
  };

  resp::Arguments ArgumentsOf(const Place& command) const {
    return resp::Arguments(words.views).subspan(command.first_word, command.word_count);
  }

  std::string path;
  std::string bytes;
  resp::ArgumentStore words;
  std::vector<Place> commands;
};

class DataReceiver : Pinned {
 public:
  virtual ~DataReceiver() = default;

  virtual void OnImage(LoadedRdb image) = 0;
  virtual void OnCommands(std::shared_ptr<const CommandBatch> batch) = 0;
  // With the bytes read so far, of all files. False ends the reading with an error.
  virtual bool OnProgress(uint64_t bytes) = 0;
};

// Where the usable part of an AOF ends, if not at its end.
struct AofCut {
  enum class Reason : uint8_t {
    kTorn,     // A crash leaves this: the last write is unfinished.
    kDamaged,  // Anything else that is wrong.
    kTooLate,  // What follows was written after the time that was asked for.
  };

  Reason reason;
  uint64_t offset;    // Between two commands, and outside any transaction.
  std::string cause;  // Starts "at offset N: ".
  size_t part = 0;
};

struct AofReadOptions {
  const CommandTable& commands;
  RdbLoadOptions base;
  std::optional<int64_t> last_second;  // By the timestamps.
};

// Fails for what no cut can mend: a file that cannot be read, or a damaged RDB base.
Result<std::optional<AofCut>> ReadAof(const std::vector<std::string>& paths,
                                      const AofReadOptions& options, DataReceiver& receiver);

// Its errors name the file. Gives the size of the image.
Result<uint64_t> ReadImage(const File& file, const RdbLoadOptions& options, DataReceiver& receiver);
Result<bool> StartsWithImage(const File& file);
Result<std::vector<uint64_t>> SizesOf(const std::vector<std::string>& paths);

}  // namespace shoal
