#include <CLI/CLI.hpp>
#include <algorithm>
#include <iostream>
#include <string>
#include <type_traits>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/command.h"

namespace lacuna::cli {
namespace {

class ParsedFlags final : public FlagSet {
 public:
  explicit ParsedFlags(CLI::App& app) : app_(app) {}

  void Heading(const std::string& heading) override { heading_ = heading; }

  void Add(const std::string& name, bool& on, const std::string& help) override {
    app_.add_flag(name, on, help)->group(heading_);
  }
  void Add(const std::string& name, const std::string& value, std::optional<std::string>& text,
           const std::string& help) override {
    Take(name, value, help, [&text](const std::string& given) { text = given; });
  }
  void Add(const std::string& name, const std::string& value, std::optional<double>& number,
           const std::string& help) override {
    AddNumber(name, value, number, help);
  }
  void Add(const std::string& name, const std::string& value, std::optional<int>& number,
           const std::string& help) override {
    AddNumber(name, value, number, help);
  }
  void Add(const std::string& name, const std::string& value, std::optional<std::int64_t>& number,
           const std::string& help) override {
    AddNumber(name, value, number, help);
  }
  void Add(const std::string& name, const std::string& value, std::optional<std::uint64_t>& number,
           const std::string& help) override {
    AddNumber(name, value, number, help);
  }
  void Add(const std::string& name, const std::string& value, std::vector<std::string>& texts,
           const std::string& help) override {
    Take(name, value, help, [&texts](const std::string& given) {
      texts.push_back(given);
    })->trigger_on_parse();
  }
  void Require(const std::string& name, const std::string& value, std::string& text,
               const std::string& help) override {
    Take(name, value, help, [&text](const std::string& given) { text = given; })->required();
  }

 private:
  CLI::Option* Take(const std::string& name, const std::string& value, const std::string& help,
                    const std::function<void(const std::string&)>& take) {
    return app_.add_option_function<std::string>(name, take, help)
        ->type_name(value)
        ->group(heading_);
  }

  // The library's own conversions would read 010 as eight, and -1 as a huge seed.
  template <typename T>
  void AddNumber(const std::string& name, const std::string& value, std::optional<T>& number,
                 const std::string& help) {
    Take(name, value, help, [name, &number](const std::string& given) {
      if constexpr (std::is_integral_v<T>) {
        if (!absl::SimpleAtoi(given, &number.emplace()))
          Refuse(name, " is \"", given, "\", but must be a whole number within its range");
      } else {
        if (!absl::SimpleAtod(given, &number.emplace()))
          Refuse(name, " is \"", given, "\", but must be a number");
      }
    });
  }

  CLI::App& app_;
  std::string heading_ = "Options";
};

void RefuseExtras(const CLI::App& app) {
  const std::vector<std::string> extras = app.remaining();
  if (extras.empty()) return;
  std::vector<std::string> names;
  for (const CLI::App* command : app.get_subcommands({})) names.push_back(command->get_name());
  if (!names.empty())
    Refuse("\"", extras[0], "\" is not a command; the commands are ", absl::StrJoin(names, ", "));
  for (const CLI::Option* option : app.get_options()) names.push_back(option->get_name());
  Refuse("\"", extras[0], "\" is not a flag of lacuna ", app.get_name(), "; its flags are ",
         absl::StrJoin(names, ", "));
}

}  // namespace

int RunCommandLine(std::vector<std::string> arguments,
                   const std::vector<std::unique_ptr<Command>>& commands, Session& session) {
  CLI::App app("Recovers signals from far fewer measurements than they have samples.", "lacuna");
  app.allow_extras()->require_subcommand(0, 1)->set_version_flag("--version", LACUNA_VERSION);
  for (const std::unique_ptr<Command>& command : commands) {
    const CommandHelp help = command->help();
    ParsedFlags flags(
        *app.add_subcommand(help.name, help.summary)->footer("Example:\n  " + help.example));
    command->Declare(flags, session);
    DeclareSessionFlags(session, flags);
  }
  app.footer(
      "Start with `lacuna demo`. `lacuna COMMAND --help` shows a command's flags and an example.");

  // A mistyped flag explains a missing one better than the reverse.
  const auto refuse_extras = [&app] {
    RefuseExtras(app);
    for (const CLI::App* chosen : app.get_subcommands()) RefuseExtras(*chosen);
  };
  try {
    std::ranges::reverse(arguments);  // The library takes them from the end.
    app.parse(arguments);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    refuse_extras();
    Refuse(error.what(), " (see --help)");
  }
  refuse_extras();
  for (const std::unique_ptr<Command>& command : commands) {
    if (app.got_subcommand(command->help().name)) return command->Run(session);
  }
  std::cerr << app.help();
  return kBadInput;
}

}  // namespace lacuna::cli
