// COMMAND DOCS. The tree of a command's arguments is read from the syntax in its row:
//
//   word   an argument        WORD       a token, or with an argument after it, that argument's
//   [a]    optional           <a | b>    one of several, as is [a | b]
//   a [a ...]   one or more
#pragma once

#include "common/resp/reply_writer.h"
#include "node/engine/command_table.h"

namespace shoal {

// The command's map, without its name.
void WriteDocs(resp::ReplyWriter& reply, const Command& command);

}  // namespace shoal
