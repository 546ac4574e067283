//! A round of private reads and writes over sockets. Four databases run in processes of their own, on loopback,
//! and one of them is killed between the two exchanges of the commit.
//!
//! One process plays the dealer, the users and the scheduler, and carries the messages between databases. The
//! channels are not private. A deployment must keep those parties apart, and seal each message for its recipient.

use std::io::{BufRead, BufReader};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use pruw::BoxError;
use pruw::protocol::{Database, Terms};
use serde::{Deserialize, Serialize};

const DATABASES: usize = 4;
const MODEL: [[f64; 3]; 3] = [[0.0, 0.1, 0.2], [1.0, 1.1, 1.2], [2.0, 2.1, 2.2]];
/// Each user's submodel and update.
const USERS: [(usize, [f64; 3]); 3] =
    [(1, [0.5, 0.0, -0.5]), (2, [1.0, 1.0, 1.0]), (1, [0.0, 0.25, 0.0])];
const KILLED: usize = 2;

type Messages = Vec<Vec<u8>>;

#[derive(Serialize, Deserialize)]
enum Request {
    Answer(Vec<u8>),
    Stage(Vec<u8>),
    Close(Vec<u64>),
    Relay(Messages),
    Commit(Messages),
}

fn main() -> Result<(), BoxError> {
    let terms = Terms::new(DATABASES, MODEL.len(), MODEL[0].len())?;
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => {
            let folder = std::env::temp_dir().join(format!("pruw-loopback-{}", std::process::id()));
            std::fs::create_dir(&folder)?;
            play(&terms, &folder).and(std::fs::remove_dir_all(&folder).map_err(BoxError::from))
        }
        [role, index, file] if role == "--database" => {
            serve(&terms, index.parse()?, Path::new(file))
        }
        _ => {
            println!(
                "A round of private writes through four processes on loopback. It takes no options."
            );
            Ok(())
        }
    }
}

/// Each database keeps its shares in a file in `folder`.
fn play(terms: &Terms, folder: &Path) -> Result<(), BoxError> {
    let files: Vec<PathBuf> =
        (0..DATABASES).map(|index| folder.join(format!("shares-{index}"))).collect();
    let mut remotes = Vec::new();
    for (index, shares) in terms.deal(&MODEL)?.iter().enumerate() {
        std::fs::write(&files[index], shares)?;
        remotes.push(Remote::start(index, &files[index])?);
    }

    let mut names = Vec::new();
    for (submodel, delta) in USERS {
        let (reading, queries) = terms.read(submodel)?;
        let answers: Messages =
            ask_each(&remotes, |index| Request::Answer(queries[index].clone()))?;
        let (values, writing) = reading.finish(&answers)?;
        println!("read submodel {submodel}: {values:.2?}");
        let updates = writing.write(&delta)?;
        let tickets: Vec<u64> = ask_each(&remotes, |index| Request::Stage(updates[index].clone()))?;
        names.push(tickets[0]);
    }

    let meant_for =
        |index: usize, sent: &[Messages]| sent.iter().map(|own| own[index].clone()).collect();
    let packs: Vec<Messages> = ask_each(&remotes, |_| Request::Close(names.clone()))?;
    drop(remotes.remove(KILLED));
    println!("database {KILLED} is killed between the exchanges");
    remotes.insert(KILLED, Remote::start(KILLED, &files[KILLED])?);
    let relays: Vec<Messages> =
        ask_each(&remotes, |index| Request::Relay(meant_for(index, &packs)))?;
    ask_each::<()>(&remotes, |index| Request::Commit(meant_for(index, &relays)))?;

    let shares: Messages = files.iter().map(std::fs::read).collect::<Result<_, _>>()?;
    println!("after the round: {:.2?}", terms.rebuild(&shares)?);
    Ok(())
}

fn ask_each<Reply: for<'a> Deserialize<'a>>(
    remotes: &[Remote],
    request: impl Fn(usize) -> Request,
) -> Result<Vec<Reply>, BoxError> {
    let ask = |(index, remote): (usize, &Remote)| {
        send(&remote.socket, &request(index))?;
        Ok(ciborium::from_reader(&remote.socket)?)
    };
    remotes.iter().enumerate().map(ask).collect()
}

/// A database, from its shares in `file`, for as long as its one connection lasts.
fn serve(terms: &Terms, index: usize, file: &Path) -> Result<(), BoxError> {
    let mut database = Database::new(terms, index, &std::fs::read(file)?)?;
    let listener = TcpListener::bind("127.0.0.1:0")?;
    println!("{}", listener.local_addr()?);
    let (socket, _) = listener.accept()?;
    while let Ok(request) = ciborium::from_reader(&socket) {
        match request {
            Request::Answer(query) => send(&socket, &database.answer(&query)?)?,
            Request::Stage(update) => send(&socket, &database.stage(&update)?)?,
            Request::Close(names) => send(&socket, &database.close(&names)?)?,
            Request::Relay(packs) => send(&socket, &database.relay(&packs)?)?,
            Request::Commit(relays) => {
                database.commit(&relays)?;
                // A crash must leave the old shares or the new.
                std::fs::write(file.with_extension("new"), database.shares())?;
                std::fs::rename(file.with_extension("new"), file)?;
                send(&socket, &())?;
            }
        }
    }
    Ok(())
}

/// In one write, or the socket would hold back each of its small pieces.
fn send(mut socket: &TcpStream, message: &impl Serialize) -> Result<(), BoxError> {
    let mut bytes = Vec::new();
    ciborium::into_writer(message, &mut bytes)?;
    Ok(std::io::Write::write_all(&mut socket, &bytes)?)
}

/// A database in another process, which is killed when this is dropped.
struct Remote {
    process: Child,
    socket: TcpStream,
}

impl Remote {
    fn start(index: usize, file: &Path) -> Result<Self, BoxError> {
        let mut command = Command::new(std::env::current_exe()?);
        let mut process = command
            .args(["--database", &index.to_string()])
            .arg(file)
            .stdout(Stdio::piped())
            .spawn()?;
        let mut address = String::new();
        BufReader::new(process.stdout.take().ok_or("it has no pipe")?).read_line(&mut address)?;
        println!("database {index} is process {} at {}", process.id(), address.trim());
        Ok(Self { socket: TcpStream::connect(address.trim())?, process })
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
