//! The `simulate` command.

use std::path::{Path, PathBuf};

use super::options::Common;
use super::{Outcome, Status, output};
use crate::analyses::explain::{Command, Detail, Narrator, Simulator};
use crate::host::budget::Budget;
use crate::host::terminal::{self, Lines};
use crate::source::{Diagnostic, Source};

const DEFAULT_STEPS: usize = 100;

#[derive(clap::Args)]
#[command(after_help = "Without --seed, --steps or --replay it reads commands from standard input; `help` lists them.")]
pub struct Arguments {
    /// A UMC, XMI or AltaRica file
    model: PathBuf,
    /// Run at random from this seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Run at random for this many steps [default with --seed: 100]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// Follow a saved trace
    #[arg(long, value_name = "FILE")]
    replay: Option<PathBuf>,
    /// Show this expression whenever its value changes; may be repeated
    #[arg(long, value_name = "EXPR")]
    watch: Vec<String>,
    /// Save the steps taken, at the end
    #[arg(long, value_name = "FILE")]
    save_trace: Option<PathBuf>,
    /// Show every step of a long run, and every item of every list
    #[arg(long)]
    full: bool,
}

struct Session<'a> {
    simulator: Simulator<'a>,
    budget: &'a Budget,
    /// The trace is the only output.
    json: bool,
}

type Done<T = ()> = Result<T, Diagnostic>;

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let gts = common.load(&arguments.model)?.gts;
    let replayed = arguments.replay.as_deref().map(output::read).transpose()?;
    output::vet(&arguments.save_trace)?;
    let narrator = Narrator::new(&gts, if arguments.full { Detail::Full } else { Detail::Brief });
    let seed = arguments.seed.unwrap_or_else(|| fastrand::u32(..).into());
    let simulator = Simulator::new(narrator, seed, &budget)?;
    let mut session = Session { simulator, budget: &budget, json: common.json };
    for text in &arguments.watch {
        output::warning(|warnings| session.simulator.watch(text, warnings))?;
    }
    let steps = arguments.steps.or(arguments.seed.map(|_| DEFAULT_STEPS));
    let ran = if steps.is_some() || arguments.replay.is_some() {
        // A run starts by saying where it is, with the watched values.
        session.simulator.fetch();
        session.tell(steps.map(|_| format!("Seed {seed}.\n")).unwrap_or_default())?;
        session.run_through(replayed.as_ref(), steps)
    } else {
        session.converse()
    };
    session.flush()?;
    ran?;
    arguments.save_trace.iter().try_for_each(|file| session.save(file))?;
    if common.json {
        output::print_part(session.simulator.saved())?;
    }
    let Err(limit) = session.simulator.check_budget() else { return Ok(Status::Success) };
    output::diagnose(&Diagnostic::warning(limit.to_string()));
    Ok(Status::Unknown)
}

impl Session<'_> {
    fn tell(&self, text: impl std::fmt::Display) -> Done {
        if self.json { Ok(()) } else { output::print_part(text) }
    }

    fn flush(&mut self) -> Done {
        let said = self.simulator.fetch();
        self.tell(said)
    }

    fn save(&self, file: &Path) -> Done {
        output::write_file(file, self.simulator.saved())
    }

    /// Follows a saved trace, then goes on at random.
    fn run_through(&mut self, trace: Option<&Source>, random_steps: Option<usize>) -> Done {
        match trace {
            Some(file) => {
                let misfit = self.simulator.load(file)?;
                self.simulator.next(usize::MAX);
                misfit.map_or(Ok(()), Err)?;
            }
            None => self.simulator.start_at_random()?,
        }
        self.simulator.random(random_steps.unwrap_or(0))?;
        self.simulator.show_if_stuck()
    }

    fn converse(&mut self) -> Done {
        self.simulator.show_starts();
        self.simulator.show_choices(Detail::Brief)?;
        self.flush()?;
        let unreadable = |error| Diagnostic::error(format!("cannot read the commands: {error}"));
        let (lines, is_interactive) = (Lines::start().map_err(unreadable)?, terminal::is_interactive());
        if is_interactive {
            self.tell("Type the number of a step, or `help`.\n")?;
        }
        for number in 1u64.. {
            let prompt = format!("{}> ", self.simulator.position());
            let Some(line) = lines.next(&prompt, self.budget).map_err(unreadable)? else { break };
            if !is_interactive {
                self.tell(format_args!("{prompt}{line}\n"))?;
            }
            match self.obey(&line) {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) if is_interactive => output::diagnose(&error),
                // A mistake ends a script, since its later commands would mean something else.
                Err(error) => return Err(error.note(format!("in line {number} of the commands"))),
            }
        }
        Ok(())
    }

    /// Whether to go on.
    fn obey(&mut self, line: &str) -> Done<bool> {
        let Some(command) = Command::parse(line)? else { return Ok(true) };
        let quits = matches!(command, Command::Quit);
        let done = self.execute(command);
        self.flush()?;
        done.map(|()| !quits && self.simulator.check_budget().is_ok())
    }

    fn execute(&mut self, command: Command) -> Done {
        let (simulator, moves) = (&mut self.simulator, command.moves());
        match command {
            Command::List => simulator.show_choices(Detail::Full)?,
            Command::Take(number) => simulator.take(number)?,
            Command::TakeMatching(text) => simulator.take_matching(&text)?,
            Command::Back(count) => simulator.back(count),
            Command::Next(count) => simulator.next(count),
            Command::Random(count) => simulator.random(count)?,
            Command::Seed(seed) => simulator.seed(seed),
            Command::Start(number) => simulator.start(number)?,
            Command::State(part_of_name) => simulator.show_state(&part_of_name),
            Command::Print(text) => drop(output::warning(|warnings| simulator.print(&text, warnings))?),
            Command::Watch(text) => output::warning(|warnings| simulator.watch(&text, warnings))?,
            Command::Unwatch => simulator.unwatch(),
            Command::Trace => simulator.show_steps_since(0),
            Command::Save(file) => self.save(&file)?,
            Command::Load(file) => simulator.load(&output::read(&file)?)?.map_or(Ok(()), Err)?,
            Command::Help => self.tell(Command::manual())?,
            Command::Quit => {}
        }
        if moves { self.simulator.show_choices(Detail::Brief) } else { Ok(()) }
    }
}
