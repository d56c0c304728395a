//! Turns any bytes into a program that calls the system, mostly with arguments of the right kind.

use super::grammar::{Grammar, Writer};

/// None has a prototype, and all take words.
const FUNCTIONS: &str = "open openat close read write pread pwrite readv writev lseek dup dup2 fcntl
    ioctl ftruncate fstat stat unlink rename mkdir rmdir chdir chmod getcwd realpath mkstemp opendir
    readdir closedir pipe2 socketpair shutdown send recv eventfd poll select epoll_create1 epoll_ctl
    epoll_wait syscall mmap munmap mprotect madvise fopen fdopen freopen fclose fflush fprintf fwrite
    fread fgets getline fscanf ungetc fseek ftell setvbuf flockfile funlockfile fmemopen
    open_memstream setenv unsetenv putenv getenv getopt_long prctl setrlimit warn pthread_create
    pthread_cancel pthread_kill signal";

const GLOBALS: &str = r#"long x, m, folder, f[2], t, line, room, event[2] = {1}, bits[16] = {0xf8};
    int fds[2], word, polled[4] = {3, 5, 4, 1}; char b[9000] = "dXXXXXX"; extern void *stdin, *stdout;
    char *words[] = {"tool", "x", "-ab", "--si", "--", "-", 0};
    long vector[] = {(long)b, 3, (long)b, 5000}, names[8] = {(long)"size", 1, 0, 's'};
    void handle(int signal) {}"#;

const CALLS: &str = r#"close(δ); open(π,ν,0644); open(π,66,0644); openat(δ,π,ν,ν); read(δ,β,ν);
    write(δ,β,ν); write(δ,b,ν); pread(δ,b,ν,ν); pwrite(δ,b,ν,ν); readv(δ,vector,ν); writev(δ,vector,2);
    lseek(δ,ν,ν); dup(δ); dup2(δ,δ); fcntl(δ,ν,ν); ioctl(δ,0x541b,β); ftruncate(δ,ν); fstat(δ,β);
    stat(π,b); unlink(π); rename(π,π); mkdir(π,0755); rmdir(π); chdir(π); chmod(π,ν); getcwd(β,ν);
    realpath(π,β); mkstemp(b); if(x=opendir(π))folder=x; if(folder)readdir(folder);
    if(folder)closedir(folder); pipe2(fds,ν); socketpair(1,ν,0,fds); shutdown(δ,ν); send(δ,b,ν,ν);
    recv(δ,b,ν,ν); eventfd(ν,ν); poll(polled,ν,ν); select(ν,bits,β,0,β); epoll_create1(0);
    *event=ν;epoll_ctl(δ,ν,δ,event); epoll_wait(δ,b,ν,ν); syscall(202,&word,ν,ν,β,0,-1);
    m=mmap(m,ν,ν,ν,δ,ν); munmap(m+ν,ν); mprotect(m+ν,ν,ν); madvise(m+ν,ν,4); ((char*)m)[ν]=1;
    if(x=fopen(π,μ))f[1]=x; if(x=fdopen(δ,μ))f[1]=x; freopen(π,μ,σ); fclose(σ); fflush(σ); fflush(0);
    fprintf(σ,"%d~a\n",ν); fwrite(b,1,ν,σ); fread(b,1,ν,σ); fgets(b,ν,σ); getline(&line,&room,σ);
    fscanf(σ,"%d%9s",&word,b); ungetc(ν,σ); fseek(σ,ν,ν); ftell(σ); setvbuf(σ,β,ν,ν); flockfile(σ);
    funlockfile(σ); if(x=fmemopen(β,ν,μ))f[1]=x; f[1]=open_memstream(&line,&room); setenv(π,π,ν);
    unsetenv(π); putenv(π); getenv(π); getopt_long(ν,words,"ab:",names,β); prctl(15,β);
    setrlimit(ν,β); warn(π); pthread_cancel(t); pthread_kill(t,10);"#;

const GRAMMAR: Grammar = &[
    ('#', CALLS),
    ('δ', "3 4 5 6 7 8 9 10 0 1 -1 1024"),
    ('ν', "0 1 2 3 4 5 8 50 64 256 2048 4096 4097 8192 -1L (1L<<31) (1L<<62) (1L<<63)"),
    ('β', "b b b 0 m (b+8999) -1L"),
    ('π', r#""a" "d" "d/a" "d/d" "." ".." "/" "" "a/" "../a=b" "/dev/zero" "/dev/stdout" b"#),
    ('μ', r#""r" "w" "a" "r+" "w+" "a+" "wx" """#),
    ('σ', "f[0] f[1] f[1] stdin stdout"),
];

const OPENING: &str = r#"pipe2(fds,0); socketpair(1,1,0,fds); eventfd(0,0); epoll_create1(0);
    f[0]=fopen("a","w+"); f[1]=fdopen(4,"w"); m=mmap(0,16384,3,34,-1,0); signal(13,1);
    signal(10,handle); pthread_create(&t,0,worker,0);"#;

/// Gives the steps that the program took.
pub fn interpret(bytes: &[u8]) -> Option<usize> {
    let mut writer = Writer::new(GRAMMAR, bytes);
    writer.text.push_str(GLOBALS);
    for function in FUNCTIONS.split_whitespace().filter(|&name| name != "getopt_long") {
        writer.text.push_str(&format!("long {function}();\n"));
    }
    writer.write("long worker(long x) {\n#\n#\n#\n#\n#\n# }\n");
    writer.write(&format!("int main(void) {{ long x; {OPENING} {} }}\n", "\n#".repeat(12)));
    super::c::run(&writer.text, bytes.len().is_multiple_of(8))
}
