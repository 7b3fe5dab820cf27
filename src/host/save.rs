//! Writes results to files, and loses nothing that was there to keep.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use same_file::Handle;

use super::files::real_path;
use crate::source::Inputs;

/// Linux gives up after as many.
const MOST_LINKS: usize = 40;

/// What a path leads to.
enum Destination {
    Output,
    Errors,
    /// A device, a pipe, or a file that the shell has opened for the program.
    Stream,
    /// A plain file, or nothing yet.
    File(PathBuf),
}

impl Destination {
    fn of(path: &Path) -> Self {
        let target = |link: &PathBuf| Some(link.with_file_name("").join(link.read_link().ok()?));
        let chain: Vec<PathBuf> = std::iter::successors(Some(path.to_owned()), target).take(MOST_LINKS).collect();
        if is_open_as(path, Handle::stdout) {
            Self::Output
        } else if is_open_as(path, Handle::stderr) {
            Self::Errors
        } else if path.metadata().is_ok_and(|found| !found.is_file()) || chain.iter().any(|link| is_device(link)) {
            Self::Stream
        } else {
            Self::File(chain[chain.len() - 1].clone())
        }
    }
}

/// Opening a pipe to compare it could wait for ever, so only plain files are.
fn is_open_as(path: &Path, stream: fn() -> io::Result<Handle>) -> bool {
    path.is_file() && stream().is_ok_and(|stream| Handle::from_path(path).is_ok_and(|file| file == stream))
}

/// By its name, as `/dev/fd/3` on Unix and `NUL` on Windows are.
fn is_device(path: &Path) -> bool {
    if cfg!(windows) {
        return std::path::absolute(path).is_ok_and(|path| path.to_string_lossy().starts_with(r"\\.\"));
    }
    let folder = real_path(&path.with_file_name(""));
    folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
}

/// Whether writing there adds to a stream, beside which no other file belongs.
pub fn is_stream(path: &Path) -> bool {
    !matches!(Destination::of(path), Destination::File(_))
}

/// Whether both lead to one plain file, by whatever links or spellings. It need not exist yet.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    match (one.metadata(), other.metadata()) {
        (Ok(first), Ok(second)) if first.is_file() && second.is_file() => {
            same_file::is_same_file(one, other).unwrap_or_else(|_| real_path(one) == real_path(other))
        }
        (Err(_), Err(_)) => !is_device(one) && real_path(one) == real_path(other),
        _ => false,
    }
}

/// Whether it is one of the files that were read, or the file that standard input comes from.
pub fn is_input(inputs: &Inputs, path: &Path) -> bool {
    is_open_as(path, Handle::stdin) || inputs.paths().iter().any(|input| is_same_file(input, path))
}

/// Where a relative path leads, with links followed. `None` if that is not below the working folder.
pub fn below_working_folder(relative: &Path) -> io::Result<Option<PathBuf>> {
    let folder = Path::new(".").canonicalize()?;
    Ok(relative.components().try_fold(folder.clone(), |path, component| match component {
        Component::CurDir => Some(path),
        Component::Normal(name) if !path.join(name).is_symlink() => Some(path.join(name)),
        Component::Normal(name) => path.join(name).canonicalize().ok().filter(|real| real.starts_with(&folder)),
        _ => None,
    }))
}

/// Adds to a stream, and replaces a file in one move, so that it is either whole or untouched.
pub fn write(path: &Path, content: &[u8]) -> io::Result<()> {
    match Destination::of(path) {
        Destination::Output => io::stdout().write_all(content).and_then(|()| io::stdout().flush()),
        Destination::Errors => io::stderr().write_all(content),
        Destination::Stream => File::options().append(true).open(path)?.write_all(content),
        Destination::File(path) => replace(&path, content),
    }
}

fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    // Renaming would get round the file's own protection, which opening it does not.
    let old = match File::options().append(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        opened => Some(opened?.metadata()?),
    };
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    folder.metadata()?;
    let mut draft = tempfile::Builder::new().prefix(".turnout").make_in(folder, |draft| File::create_new(draft))?;
    old.iter().try_for_each(|old| inherit(draft.as_file(), old))?;
    draft.as_file_mut().write_all(content)?;
    // A network drive may report a full disk only now.
    draft.as_file().sync_data()?;
    draft.persist(path)?;
    Ok(())
}

fn inherit(draft: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may keep another's ownership, and only a member the group.
        let _ = fchown(draft, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(draft, None, Some(old.gid())));
    }
    // Some file systems refuse any change of mode, and give all files the same.
    if draft.metadata()?.permissions() == old.permissions() { Ok(()) } else { draft.set_permissions(old.permissions()) }
}
