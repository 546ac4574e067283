//! A folder of results that one process owns, and files that appear in it whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind::{InvalidInput, Unsupported};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::error::{Error, Result};

const LOCK: &str = ".lock";
const UNFINISHED: &str = ".unfinished";

pub(crate) struct Folder {
    /// As it was given, for messages.
    name: PathBuf,
    /// Absolute, since a program may change its working folder during a run.
    path: PathBuf,
    /// The system lets go of it when the process dies, however it dies.
    lock: File,
    owner: u32,
}

/// A forked child shares the open file, and would hold the lock for as long as it lives.
impl Drop for Folder {
    fn drop(&mut self) {
        if self.owner == std::process::id() {
            self.lock.unlock().ok();
        }
    }
}

impl Folder {
    /// Makes `out`, or else a new folder under `runs/` that starts with `name`.
    pub(crate) fn claim(out: Option<&Path>, name: &str, files: &[(&str, String)]) -> Result<Self> {
        out.map_or_else(|| Self::create_numbered(name, files), |path| Self::create(path, files))
    }

    /// Makes a folder that holds `files` from the moment that it exists. It may exist, if empty.
    fn create(path: &Path, files: &[(&str, String)]) -> Result<Self> {
        let fill = |folder: &Path| {
            files.iter().try_for_each(|(name, text)| {
                write_whole(&folder.join(name), |file| file.write_all(text.as_bytes()))
            })
        };
        let refused =
            |error: io::Error| Error::input(path, format!("cannot make this folder: {error}"));
        if !path.exists() {
            let staging = with_suffix(path, &format!(".{}{UNFINISHED}", std::process::id()));
            fs::create_dir_all(&staging).map_err(refused)?;
            let made = fill(&staging)
                .and_then(|()| fs::rename(&staging, path).map_err(|_| occupied(path)))
                .and_then(|()| sync_entry(path).map_err(refused));
            return match made {
                Ok(()) => Self::open(path),
                Err(error) => {
                    fs::remove_dir_all(&staging).ok();
                    Err(error)
                }
            };
        }
        let check_empty =
            || match fs::read_dir(path).map_err(refused)?.flatten().all(|entry| is_ours(&entry)) {
                true => Ok(()),
                false => Err(occupied(path)),
            };
        // Once so as not to leave a lock among a stranger's files, and again under the lock.
        check_empty()?;
        let folder = Self::open(path)?;
        check_empty()?;
        fill(path).map(|()| folder)
    }

    /// The first free folder `runs/NAME-1`, `runs/NAME-2`, and so on.
    fn create_numbered(name: &str, files: &[(&str, String)]) -> Result<Self> {
        let paths = (1..).map(|number| Path::new("runs").join(format!("{name}-{number}")));
        let mut attempts =
            paths.filter(|path| !path.exists()).map(|path| (Self::create(&path, files), path));
        // Another process may take a name between the look and the making.
        let settled = attempts.find(|(made, path)| made.is_ok() || !path.exists());
        settled.expect("the numbers do not run out").0
    }

    pub(crate) fn open(path: &Path) -> Result<Self> {
        // Windows locks no file that is open only to append.
        let lock = File::options().create(true).write(true).truncate(false).open(path.join(LOCK));
        let lock = lock.map_err(|error| Error::input(path, error))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Error::input(
                path,
                "another pruw is writing to this folder. Wait for it, or stop it",
            )),
            // Some network file systems have no locks, and that is no reason not to run.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self {
                name: path.to_owned(),
                path: std::path::absolute(path).map_err(|error| Error::input(path, error))?,
                lock,
                owner: std::process::id(),
            }),
        }
    }

    pub(crate) fn name(&self) -> &Path {
        &self.name
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub(crate) fn write_text(&self, name: &str, text: &str) -> Result<()> {
        write_whole(&self.file(name), |file| file.write_all(text.as_bytes()))
    }
}

pub(crate) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("our types have text keys") + "\n"
}

/// Writes beside `path` and renames, so that a crash or a full disk leaves the old file as it was.
pub(crate) fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    let unfinished = with_suffix(path, UNFINISHED);
    let attempt = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut file = BufWriter::with_capacity(1 << 16, File::create(&unfinished)?);
        write(&mut file)?;
        file.into_inner()?.sync_all()?;
        fs::rename(&unfinished, path).and_then(|()| sync_entry(path))
    };
    attempt().map_err(|error| {
        fs::remove_file(&unfinished).ok();
        Error::output(path, error)
    })
}

/// Puts the folder that lists `path` on the disk, without which a power cut may undo a new name.
pub(super) fn sync_entry(path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    // Windows opens no folder as a file, and some file systems sync none.
    match File::open(folder).map_or(Ok(()), |folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => Ok(()),
        result => result,
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.file_name().unwrap_or_default().to_owned();
    name.push(suffix);
    path.with_file_name(name)
}

fn is_ours(entry: &fs::DirEntry) -> bool {
    entry.file_name().to_str().is_some_and(|name| name == LOCK || name.ends_with(UNFINISHED))
}

fn occupied(path: &Path) -> Error {
    let problem = "this folder is not empty, and results are never overwritten. Choose another \
                   --out, or finish the run in it with pruw resume";
    Error::input(path, problem)
}
