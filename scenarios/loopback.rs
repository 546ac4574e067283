//! A private read and write over sockets. Four databases run in processes of their own, on loopback.
//!
//! The channels are not private, and there is no commit: a deployment must add both.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use pruw::BoxError;
use pruw::protocol::{Database, Terms};

const DATABASES: usize = 4;
const MODEL: [[f64; 3]; 3] = [[0.0, 0.1, 0.2], [1.0, 1.1, 1.2], [2.0, 2.1, 2.2]];
/// Far beyond any message of these terms.
const LONGEST_MESSAGE: usize = 1 << 20;

fn main() -> Result<(), BoxError> {
    let terms = Terms::new(DATABASES, MODEL.len(), MODEL[0].len())?;
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => user(&terms),
        [role, index] if role == "--database" => database(&terms, index.parse()?),
        _ => {
            println!(
                "A private read and write through four processes on loopback. It takes no options."
            );
            Ok(())
        }
    }
}

/// It also deals the first model, which a party of its own would do in earnest.
fn user(terms: &Terms) -> Result<(), BoxError> {
    let mut remotes: Vec<Remote> = (0..DATABASES).map(Remote::start).collect::<Result<_, _>>()?;
    let mut ask_all = |messages: Vec<Vec<u8>>| -> Result<Vec<Vec<u8>>, BoxError> {
        remotes.iter_mut().zip(messages).map(|(remote, message)| remote.ask(&message)).collect()
    };
    ask_all(terms.deal(&MODEL)?)?;

    let (reading, queries) = terms.read(1)?;
    let (values, writing) = reading.finish(&ask_all(queries)?)?;
    println!("read submodel 1: {values:.2?}");

    let shares = ask_all(writing.write(&[0.5, 0.0, -0.5])?)?;
    println!("after the write: {:.2?}", terms.rebuild(&shares)?);
    Ok(())
}

/// Serves one user. It replies to the update with its shares, only so that the result can be shown.
fn database(terms: &Terms, index: usize) -> Result<(), BoxError> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    println!("{}", listener.local_addr()?);
    let (mut socket, _) = listener.accept()?;

    let mut database = Database::new(terms, index, &receive(&mut socket)?)?;
    send(&mut socket, &[])?;
    let answer = database.answer(&receive(&mut socket)?)?;
    send(&mut socket, &answer)?;
    database.apply(&receive(&mut socket)?)?;
    send(&mut socket, &database.shares())
}

/// A database in another process.
struct Remote {
    process: Child,
    socket: TcpStream,
}

impl Remote {
    fn start(index: usize) -> Result<Self, BoxError> {
        let mut command = Command::new(std::env::current_exe()?);
        let mut process =
            command.args(["--database", &index.to_string()]).stdout(Stdio::piped()).spawn()?;
        let mut address = String::new();
        BufReader::new(process.stdout.take().ok_or("it has no pipe")?).read_line(&mut address)?;
        println!("database {index} is process {} at {}", process.id(), address.trim());
        Ok(Self { socket: TcpStream::connect(address.trim())?, process })
    }

    fn ask(&mut self, message: &[u8]) -> Result<Vec<u8>, BoxError> {
        send(&mut self.socket, message)?;
        receive(&mut self.socket)
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

fn send(socket: &mut TcpStream, message: &[u8]) -> Result<(), BoxError> {
    let length = u32::try_from(message.len())?.to_le_bytes();
    Ok(socket.write_all(&[&length, message].concat())?)
}

fn receive(socket: &mut TcpStream) -> Result<Vec<u8>, BoxError> {
    let mut length = [0; 4];
    socket.read_exact(&mut length)?;
    let length = u32::from_le_bytes(length) as usize;
    if length > LONGEST_MESSAGE {
        return Err(format!("a message of {length} bytes is too long").into());
    }
    let mut message = vec![0; length];
    socket.read_exact(&mut message)?;
    Ok(message)
}
