//! The batch script that runs a sweep's pending points, on a folder that the nodes share.

use std::ffi::OsString;

use super::points::Sweep;
use crate::digest::sha256;
use crate::error::Result;
use crate::system::shell_word;
use crate::text::joined;

pub(super) struct Script {
    /// For `sbatch`. The text has them too.
    pub options: Vec<String>,
    pub text: String,
}

impl Script {
    /// With more points than `tasks`, each task takes several. The points are listed in a file that
    /// this writes, since Slurm takes no script above 4 MB.
    pub(super) fn new(
        sweep: &Sweep,
        launcher: &[OsString],
        more_options: &[String],
        tasks: usize,
        throttle: Option<usize>,
    ) -> Result<Self> {
        let root = sweep.folder.path();
        let pending = sweep.pending();
        let names = pending.iter().filter_map(|point| point.strip_prefix(root).ok());
        let list: String = names.map(|name| format!("{}\n", name.display())).collect();
        // Named by its content, so that no later command changes it under a queued job.
        let list_name = format!("slurm/points-{:.8}.txt", sha256([&list]));
        sweep.folder.write_text(&list_name, &list)?;

        let throttle = throttle.map_or(String::new(), |most| format!("%{most}"));
        let array = format!("--array=0-{}{throttle}", tasks - 1);
        let own = [
            "--job-name=pruw-sweep",
            &array,
            "--output=pruw-%A_%a.log",
            "--open-mode=append",
            "--requeue",
        ];
        let options = [&own.map(String::from), more_options].concat();
        let lines: String = options.iter().map(|option| format!("#SBATCH {option}\n")).collect();
        let root = shell_word(root);
        let pruw = joined(launcher.iter().map(shell_word), " ");
        let text = format!(
            r#"#!/bin/bash
{lines}
sweep={root}
points=($(<"$sweep/{list_name}")) || exit

# On Slurm's notice to stop, pruw saves a checkpoint. The task's next start goes on from there.
trap 'kill -TERM $! 2>/dev/null; wait; exit 130' TERM
status=0
for ((point = SLURM_ARRAY_TASK_ID; point < ${{#points[@]}}; point += {tasks})); do
  {pruw} resume --threads "${{SLURM_CPUS_PER_TASK:-1}}" "$sweep/${{points[point]}}" &
  wait $! || status=1
done
exit $status
"#
        );
        Ok(Self { options, text })
    }
}
