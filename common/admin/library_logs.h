// gRPC and protobuf write to standard error unless they are told otherwise.
#pragma once

namespace shoal {

// Sends their lines to the log, at the verbose level: any peer can provoke them.
void CaptureLibraryLogs();

}  // namespace shoal
