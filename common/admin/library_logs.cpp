#include "common/admin/library_logs.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>

#include "common/base/log.h"

namespace shoal {

void CaptureLibraryLogs() {
  gpr_set_log_function(
      [](gpr_log_func_args* line) { Log(LogLevel::kVerbose, "gRPC: {}", line->message); });
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel level, const char* /*file*/,
                                     int /*line*/, const std::string& message) {
    const bool is_fatal = level == google::protobuf::LOGLEVEL_FATAL;
    Log(is_fatal ? LogLevel::kWarning : LogLevel::kVerbose, "protobuf: {}", message);
  });
}

}  // namespace shoal
