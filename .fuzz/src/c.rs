//! Turns any bytes into a C program that compiles, so that the fuzzer's time goes to running it.

use std::time::Duration;

use dcps::{Model, Run};

use super::grammar::{Grammar, Writer};

const GLOBALS: &str = "
    struct node { long a; int b:5; unsigned long c:60; struct node *next; char name[9]; } s, *p=&s;
    long g, t[3], lock[6], cond[6]; char text[16] = \"12 ab\"; _Atomic int atom; __thread long own;
    double d; long double e; __int128 wide; extern void *stdin, *stdout;
    long f(long x, ...), worker(long x);";

const LOCALS: &str = "long y = 0, a[3], kept; struct node n;";

/// `@` stands for another value.
const VALUES: &str = r#"x y 0 1 2 -1 7 4096 0x7fffffff (1L<<30) (1L<<40) (1L<<63) g atom own kept
    t[@] a[@] s.b s.c n.b n.name[@] p->a (long)p->next (long)&g (long)&kept (long)t (long)lock
    (long)cond (long)text (long)&s (long)&own (long)&atom (long)f (long)worker (long)stdin
    (long)stdout (long)"%d%s" (long)"%*.*f%n" (long)"%5c%[^a]%La" (long)"-0x1.8p9" *(long*)@
    *(char*)@ (@+@) (@-@) (@*@) (@/@) (@%@) (@<<@) (@<@) (@&&@) (@?@:@) (int)@ (long)(d*@)
    (long)(e/@) (long)(wide*@) f(@,@) ((long(*)())@)(@) __sync_fetch_and_add((int*)@,@)
    __sync_val_compare_and_swap((long*)@,@,@) $ $ $ $ $ $ $ $ $ $ $ $"#;

/// `#` stands for another statement.
const STATEMENTS: &str = "@; @; @; @; @; x=@; y+=@; g=@; t[@]=@; a[@]=@; kept=@; own=@; atom*=@;
    s.c=@; n.b=@; d=@; e-=@; wide+=@; p=(void*)@; *p=n; n=*p; *(long*)@=@; *(char*)@=@; if(@)#
    {##} while(y++<3)# return(@); assert(@&&@); {char(v[@]);x=(long)v;#} switch(@){case(1):#}
    pthread_create(t,0,worker,@); pthread_join(t[0],0); pthread_mutex_lock(lock);
    pthread_mutex_unlock(lock); pthread_cond_wait(cond,lock); pthread_cond_signal(cond);";

/// What `$` calls.
const FUNCTIONS: &str = "malloc calloc realloc free alloca aligned_alloc posix_memalign exit atexit
    memcpy memset memcmp memchr strlen strcpy strncpy strcat strcmp strchr strstr strtok strtok_r
    strsep strdup strerror strtol strtod strtold rand srand rand_r ldiv qsort bsearch getopt printf
    fprintf vprintf sprintf snprintf asprintf sscanf vsscanf scanf puts fwrite fread fgets getline
    ungetc toupper frexp pthread_create pthread_join pthread_detach pthread_exit pthread_self
    pthread_once pthread_key_create pthread_key_delete pthread_getspecific pthread_setspecific
    pthread_attr_init pthread_attr_setdetachstate pthread_mutexattr_settype pthread_mutex_init
    pthread_mutex_lock pthread_mutex_trylock pthread_mutex_timedlock pthread_mutex_unlock
    pthread_mutex_destroy pthread_cond_wait pthread_cond_timedwait pthread_cond_broadcast
    pthread_rwlock_rdlock pthread_rwlock_wrlock pthread_rwlock_unlock pthread_barrier_init
    pthread_barrier_wait pthread_spin_lock sem_init sem_open sem_wait sem_post sem_getvalue
    sem_unlink thrd_create thrd_join mtx_init mtx_lock cnd_wait sleep nanosleep time gettimeofday
    clock_gettime __errno_location __VERIFIER_nondet_int __VERIFIER_assume __VERIFIER_atomic_begin
    __VERIFIER_atomic_end";

const GRAMMAR: Grammar = &[
    ('@', "(α)"),
    ('α', VALUES),
    ('#', STATEMENTS),
    ('$', "((long(*)())φ)(@,@,@,@)"),
    ('φ', FUNCTIONS),
];

pub fn program(bytes: &[u8]) -> String {
    let mut writer = Writer::new(GRAMMAR, bytes);
    writer.text.push_str(GLOBALS);
    for function in FUNCTIONS.split_whitespace() {
        writer.text.push_str(&format!("long {function}();\n"));
    }
    writer.write(&format!("int main(int x) {{ {LOCALS} \n#\n#\n#\n#\n#\n# }}\n"));
    writer.write(&format!("long worker(long x) {{ {LOCALS} \n#\n#\n# }}\n"));
    writer.write(&format!("long f(long x, ...) {{ {LOCALS} \n#\n# }}\n"));
    writer.text
}

pub fn interpret(bytes: &[u8]) {
    run(&program(bytes), bytes.len().is_multiple_of(8));
}

/// Runs a program some way, shows its values, and may search it for a moment. Gives the steps that
/// it took, unless the text was refused.
pub fn run(text: &str, searches: bool) -> Option<usize> {
    // A constant length of an array may be negative or too large.
    let model = Model::parse("input.i", text.as_bytes()).ok()?;
    let mut run = Run::new(&model);
    for turn in 0..60 {
        let moves = run.moves();
        // The first move is the active thread's own, if it has one.
        let choice = if turn % 5 == 4 { turn } else { 0 };
        let Some(&next) = moves.get(choice % moves.len().max(1)) else { break };
        run.step(next).expect("a listed move is legal");
    }
    for command in ["print", "why", "backtrace all", "print *p", "print n", "print a[x] + e"] {
        let _ = run.execute(command);
    }
    if searches {
        Run::new(&model).check(Some(Duration::from_millis(20)));
    }
    Some(run.position())
}
