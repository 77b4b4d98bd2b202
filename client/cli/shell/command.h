// A command of `lacuna`, and the flags that it declares.

#ifndef LACUNA_CLIENT_CLI_SHELL_COMMAND_H_
#define LACUNA_CLIENT_CLI_SHELL_COMMAND_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace lacuna::cli {

class Session;

// Keeps the parsing library, which is slow to compile, in one file. A name is such as
// "-o,--output", and `value` is what the help calls the flag's argument.
class FlagSet {
 public:
  virtual ~FlagSet() = default;

  virtual void Heading(const std::string& heading) = 0;  // For the flags that follow.
  virtual void Add(const std::string& name, bool& on, const std::string& help) = 0;
  virtual void Add(const std::string& name, const std::string& value,
                   std::optional<std::string>& text, const std::string& help) = 0;
  virtual void Add(const std::string& name, const std::string& value, std::optional<double>& number,
                   const std::string& help) = 0;
  virtual void Add(const std::string& name, const std::string& value, std::optional<int>& number,
                   const std::string& help) = 0;
  virtual void Add(const std::string& name, const std::string& value,
                   std::optional<std::int64_t>& number, const std::string& help) = 0;
  virtual void Add(const std::string& name, const std::string& value,
                   std::optional<std::uint64_t>& number, const std::string& help) = 0;
  // A flag that may be given several times.
  virtual void Add(const std::string& name, const std::string& value,
                   std::vector<std::string>& texts, const std::string& help) = 0;
  virtual void Require(const std::string& name, const std::string& value, std::string& text,
                       const std::string& help) = 0;
};

struct CommandHelp {
  std::string name;
  std::string summary;
  std::string example;
};

class Command {
 public:
  virtual ~Command() = default;

  virtual CommandHelp help() const = 0;
  virtual void Declare(FlagSet& flags, Session& session) = 0;

  // Returns the exit status, or throws a Failure.
  virtual int Run(Session& session) = 0;
};

std::unique_ptr<Command> MakeDemoCommand();
std::unique_ptr<Command> MakeMeasureCommand();
std::unique_ptr<Command> MakeRecoverCommand();
std::unique_ptr<Command> MakeEmbedCommand();
std::unique_ptr<Command> MakeCertifyCommand();
std::unique_ptr<Command> MakePlanCommand();
std::unique_ptr<Command> MakeMaskCommand();
std::unique_ptr<Command> MakeInfoCommand();
std::unique_ptr<Command> MakeHealthCommand();

// The flags that every command takes.
void DeclareSessionFlags(Session& session, FlagSet& flags);

// Parses the arguments and runs the command that they name.
int RunCommandLine(std::vector<std::string> arguments,
                   const std::vector<std::unique_ptr<Command>>& commands, Session& session);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_SHELL_COMMAND_H_
