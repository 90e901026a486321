//! Feeds a query from a socket in an async task. Feeding never blocks, so it needs no thread of its
//! own.

use std::error::Error;

use bytes::BytesMut;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use twigrep::Query;

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

async fn hot_sensors(mut socket: TcpStream, query: Query) -> Outcome<Vec<String>> {
    let mut feeder = query.feeder();
    let mut buffer = BytesMut::with_capacity(64 << 10);
    let mut sensors = Vec::new();
    while socket.read_buf(&mut buffer).await? > 0 {
        for sensor in feeder.feed(buffer.split().freeze()) {
            sensors.push(sensor?.text().into_owned());
        }
    }
    for sensor in feeder.finish() {
        sensors.push(sensor?.text().into_owned());
    }
    Ok(sensors)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let mut sender = TcpStream::connect(listener.local_addr()?).await?;
    let task = tokio::spawn(hot_sensors(
        listener.accept().await?.0,
        Query::new("//reading[celsius > 80]/@sensor")?,
    ));

    let feed = "<feed><reading sensor='a'><celsius>71</celsius></reading><reading sensor='b'><celsius>93</celsius></reading></feed>";
    for piece in feed.as_bytes().chunks(10) {
        sender.write_all(piece).await?;
    }
    sender.shutdown().await?;

    let sensors = task.await??;
    println!("too hot: {sensors:?}");
    assert_eq!(sensors, ["b"]);
    Ok(())
}
