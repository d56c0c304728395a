//! Pointers that a program packs, tags or hides, which no reduction may lose sight of.

use crate::support::Folder;

/// A worker keeps a pointer by `keep`, may free its block, and allocates another. Then `main` gets
/// the pointer back by `fetch`, and writes through it on line 22.
fn program(keep: &str, fetch: &str, end: &str) -> String {
    format!(
        "#include <pthread.h>
        #include <stdint.h>
        #include <stdlib.h>
        #include <string.h>
        struct __attribute__((packed)) {{ char kind; int *body; }} message;
        unsigned char buffer[16]; uint64_t word; uint32_t halves[4]; int *other;
        pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
        void *worker(void *unused) {{
            int *block = malloc(SIZE);
            {keep};
            {end};
            pthread_mutex_lock(&m);
            other = malloc(SIZE);
            pthread_mutex_unlock(&m);
            return NULL;
        }}
        int main(void) {{
            pthread_t t; int *block;
            pthread_create(&t, NULL, worker, NULL);
            pthread_join(t, NULL);
            {fetch};
            *block = 1;
        }}"
    )
}

const DISGUISES: [[&str; 2]; 8] = [
    ["message.body = block", "block = message.body"],
    ["memcpy(buffer + 3, &block, 8)", "memcpy(&block, buffer + 3, 8)"],
    [
        "for (int i = 0; i < 8; i++) buffer[7 - i] = ((char *)&block)[i]",
        "for (int i = 0; i < 8; i++) ((char *)&block)[i] = buffer[7 - i]",
    ],
    ["word = (uint64_t)block | 0xabcdULL << 48", "block = (int *)(word & 0xffffffffffff)"],
    ["word = (uint64_t)block << 16 | 7", "block = (int *)((int64_t)word >> 16)"],
    ["word = (uint64_t)block >> 4", "block = (int *)(word << 4)"],
    ["word = (uint64_t)block ^ (uint64_t)&word", "block = (int *)(word ^ (uint64_t)&word)"],
    [
        "halves[0] = (uint64_t)block >> 32; halves[2] = (uint64_t)block",
        "block = (int *)((uint64_t)halves[0] << 32 | halves[2])",
    ],
];

#[test]
fn a_pointer_survives_every_disguise_and_is_stale_once_its_block_is_freed() {
    let folder = Folder::new();
    for (index, [keep, fetch]) in DISGUISES.into_iter().enumerate() {
        let size = if index % 4 == 3 { 1 << 20 } else { 4 };
        let check = |end: &str| {
            folder.write("main.c", program(keep, fetch, end));
            folder.shell(&format!("dcps check main.c -D SIZE={size} --json")).json()
        };
        assert_eq!(check("")["verdict"], "unreachable", "{keep}");
        assert_eq!(check("free(block)")["line"], 22, "{keep}");
    }
}

#[test]
fn a_loop_that_tags_and_frees_for_ever_is_finite_only_with_name_reuse() {
    let folder = Folder::new();
    let text = "#include <pthread.h>
        #include <stdint.h>
        #include <stdlib.h>
        _Atomic uint64_t top;
        void *swap(void *unused) {
            for (;;) {
                uint64_t own = (uint64_t)malloc(8) | 5ULL << 48;
                free((void *)(__atomic_exchange_n(&top, own, __ATOMIC_SEQ_CST) & 0xffffffffffff));
            }
        }
        int main(void) { pthread_t t; pthread_create(&t, 0, swap, 0); swap(0); }";
    folder.write("main.c", text);
    let check = |flags: &str| {
        folder.shell(&format!("dcps check main.c --engine search --json {flags}")).json()
    };
    assert_eq!(check("")["verdict"], "unreachable");
    assert_eq!(check("--without name-reuse --memory 8")["limit"], "memory");
}
