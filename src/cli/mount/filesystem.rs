//! Answers the kernel. Whatever needs the daemon is a task, so a slow request holds up no other.

use std::{
    collections::BTreeMap,
    ffi::OsStr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, SystemTime},
};

use fuser::{
    BsdFileFlags, Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation, INodeNo,
    LockOwner, OpenAccMode, OpenFlags, Owner, RenameFlags, ReplyAttr, ReplyData, ReplyDirectory, ReplyEmpty,
    ReplyEntry, ReplyOpen, ReplyWrite, Request, TimeOrNow, WriteFlags,
};
use nix::unistd::{getegid, geteuid};
use tokio::runtime::Handle;

use super::{tree::Node, view::View};

/// For how long the kernel may trust an answer.
const NO_CACHING: Duration = Duration::ZERO;

#[derive(Clone)]
pub(super) struct DeviceFiles {
    view: Arc<View>,
    tables: Arc<Mutex<Tables>>,
    runtime: Handle,
    mounted: SystemTime,
}

struct Tables {
    /// Every node that the kernel has heard of. Its inode number is its place here, from 1.
    nodes: Vec<Node>,
    /// What each open file said when it was last read from its start, so that pieces fit together.
    texts: BTreeMap<u64, String>,
    opened: u64,
}

impl DeviceFiles {
    pub fn new(view: View) -> Self {
        let tables = Tables { nodes: vec![Node::Root], texts: BTreeMap::new(), opened: 0 };
        let (view, tables) = (Arc::new(view), Arc::new(Mutex::new(tables)));
        Self { view, tables, runtime: Handle::current(), mounted: SystemTime::now() }
    }

    fn tables(&self) -> MutexGuard<'_, Tables> {
        self.tables.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn node(&self, inode: INodeNo) -> Result<Node, Errno> {
        let index = usize::try_from(inode.0.wrapping_sub(1)).map_err(|_| Errno::ENOENT)?;
        self.tables().nodes.get(index).copied().ok_or(Errno::ENOENT)
    }

    fn inode(&self, node: Node) -> INodeNo {
        let nodes = &mut self.tables().nodes;
        let index = nodes.iter().position(|known| *known == node).unwrap_or_else(|| {
            nodes.push(node);
            nodes.len() - 1
        });
        INodeNo(index as u64 + 1)
    }

    fn spawn<F: Future<Output = ()> + Send + 'static>(&self, task: impl FnOnce(Self) -> F) {
        self.runtime.spawn(task(self.clone()));
    }

    async fn attributes(&self, inode: INodeNo) -> Result<FileAttr, Errno> {
        let node = self.node(inode)?;
        Ok(FileAttr {
            ino: inode,
            size: self.view.text(node).await?.len() as u64,
            blocks: 0,
            atime: self.mounted,
            mtime: self.mounted,
            ctime: self.mounted,
            crtime: self.mounted,
            kind: file_type(node),
            perm: node.mode(),
            // For a directory, 1 tells `find` that the subdirectories are not counted.
            nlink: 1,
            uid: geteuid().as_raw(),
            gid: getegid().as_raw(),
            rdev: 0,
            blksize: 4096,
            flags: 0,
        })
    }

    fn reply_with_attributes(&self, inode: INodeNo, reply: ReplyAttr) {
        self.spawn(async move |files| match files.attributes(inode).await {
            Ok(attributes) => reply.attr(&NO_CACHING, &attributes),
            Err(errno) => reply.error(errno),
        });
    }

    async fn child(&self, parent: INodeNo, name: &OsStr) -> Result<FileAttr, Errno> {
        let children = self.view.children(self.node(parent)?).await?;
        let (_, child) = children.into_iter().find(|(own, _)| name == own.as_str()).ok_or(Errno::ENOENT)?;
        self.attributes(self.inode(child)).await
    }

    async fn entries(&self, inode: INodeNo) -> Result<Vec<(String, Node)>, Errno> {
        let node = self.node(inode)?;
        Ok([vec![(".".into(), node), ("..".into(), node.parent())], self.view.children(node).await?].concat())
    }

    async fn piece(&self, inode: INodeNo, handle: u64, offset: u64, size: u32) -> Result<Vec<u8>, Errno> {
        let known = self.tables().texts.get(&handle).filter(|_| offset > 0).cloned();
        let text = match known {
            Some(text) => text,
            None => self.view.text(self.node(inode)?).await?,
        };
        let [offset, size] = [offset, size.into()].map(|count| usize::try_from(count).unwrap_or(usize::MAX));
        let piece = text.bytes().skip(offset).take(size).collect();
        self.tables().texts.insert(handle, text);
        Ok(piece)
    }

    async fn command(&self, inode: INodeNo, written: &[u8]) -> Result<u32, Errno> {
        self.view.obey(self.node(inode)?.controls().ok_or(Errno::EACCES)?, written).await?;
        written.len().try_into().map_err(|_| Errno::EINVAL)
    }

    /// The modes do not hold root back.
    fn is_writable(&self, inode: INodeNo) -> bool {
        self.node(inode).is_ok_and(|node| node.controls().is_some())
    }
}

fn file_type(node: Node) -> FileType {
    if node.is_directory() { FileType::Directory } else { FileType::RegularFile }
}

/// Methods that would change the tree. Left out, they would fail with "Function not implemented".
macro_rules! refuse {
    ($($method:ident($($argument:ty),+) -> $reply:ty;)+) => {
        $(fn $method(&self, _: &Request, $(_: $argument,)+ reply: $reply) {
            reply.error(Errno::EACCES);
        })+
    };
}

impl Filesystem for DeviceFiles {
    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let name = name.to_owned();
        self.spawn(async move |files| match files.child(parent, &name).await {
            Ok(attributes) => reply.entry(&NO_CACHING, &attributes, Generation(0)),
            Err(errno) => reply.error(errno),
        });
    }

    fn getattr(&self, _: &Request, inode: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        self.reply_with_attributes(inode, reply);
    }

    /// A shell's `>` truncates the file first, which must succeed and do nothing.
    fn setattr(
        &self,
        _: &Request,
        inode: INodeNo,
        mode: Option<u32>,
        user: Option<u32>,
        group: Option<u32>,
        _: Option<u64>,
        _: Option<TimeOrNow>,
        _: Option<TimeOrNow>,
        _: Option<SystemTime>,
        _: Option<FileHandle>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<BsdFileFlags>,
        _: bool,
        reply: ReplyAttr,
    ) {
        match mode.or(user).or(group) {
            None if self.is_writable(inode) => self.reply_with_attributes(inode, reply),
            _ => reply.error(Errno::EPERM),
        }
    }

    fn readdir(&self, _: &Request, inode: INodeNo, _: FileHandle, offset: u64, mut reply: ReplyDirectory) {
        self.spawn(async move |files| {
            let entries = match files.entries(inode).await {
                Ok(entries) => entries,
                Err(errno) => return reply.error(errno),
            };
            for (next, (name, node)) in (1..).zip(entries).filter(|(next, _)| *next > offset) {
                let is_full = reply.add(files.inode(node), next, file_type(node), name);
                if is_full {
                    break;
                }
            }
            reply.ok();
        });
    }

    fn open(&self, _: &Request, inode: INodeNo, flags: OpenFlags, _: bool, reply: ReplyOpen) {
        if flags.acc_mode() != OpenAccMode::O_RDONLY && !self.is_writable(inode) {
            return reply.error(Errno::EACCES);
        }
        let mut tables = self.tables();
        tables.opened += 1;
        // Direct I/O passes the page cache by, and brings each write here as it was made.
        reply.opened(FileHandle(tables.opened), FopenFlags::FOPEN_DIRECT_IO);
    }

    fn read(
        &self,
        _: &Request,
        inode: INodeNo,
        handle: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        self.spawn(async move |files| match files.piece(inode, handle.0, offset, size).await {
            Ok(piece) => reply.data(&piece),
            Err(errno) => reply.error(errno),
        });
    }

    fn write(
        &self,
        _: &Request,
        inode: INodeNo,
        _: FileHandle,
        _: u64,
        written: &[u8],
        _: WriteFlags,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        let written = written.to_vec();
        self.spawn(async move |files| match files.command(inode, &written).await {
            Ok(length) => reply.written(length),
            Err(errno) => reply.error(errno),
        });
    }

    fn release(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        self.tables().texts.remove(&handle.0);
        reply.ok();
    }

    refuse! {
        mknod(INodeNo, &OsStr, u32, u32, u32, Owner) -> ReplyEntry;
        mkdir(INodeNo, &OsStr, u32, u32, Owner) -> ReplyEntry;
        unlink(INodeNo, &OsStr) -> ReplyEmpty;
        rmdir(INodeNo, &OsStr) -> ReplyEmpty;
        rename(INodeNo, &OsStr, INodeNo, &OsStr, RenameFlags, Option<Owner>) -> ReplyEmpty;
    }
}
