/* The lists of queue(3). */
#pragma once
#define __EACH(element, first, next) for ((element) = (first); (element); (element) = (next))

#define SLIST_HEAD(name, type) struct name { struct type *slh_first; }
#define SLIST_HEAD_INITIALIZER(head) { 0 }
#define SLIST_ENTRY(type) struct { struct type *sle_next; }
#define SLIST_FIRST(head) ((head)->slh_first)
#define SLIST_NEXT(element, link) ((element)->link.sle_next)
#define SLIST_EMPTY(head) (!SLIST_FIRST(head))
#define SLIST_INIT(head) ((void)(SLIST_FIRST(head) = 0))
#define SLIST_FOREACH(each, head, link) __EACH(each, SLIST_FIRST(head), SLIST_NEXT(each, link))
#define __SLIST_PUT(place, new, link) ((void)(SLIST_NEXT(new, link) = (place), (place) = (new)))
#define SLIST_INSERT_HEAD(head, new, link) __SLIST_PUT(SLIST_FIRST(head), new, link)
#define SLIST_INSERT_AFTER(old, new, link) __SLIST_PUT(SLIST_NEXT(old, link), new, link)
#define SLIST_REMOVE_HEAD(head, link) \
    ((void)(SLIST_FIRST(head) = SLIST_NEXT(SLIST_FIRST(head), link)))
#define SLIST_REMOVE(head, old, type, link) \
    do { \
        struct type **__at = &SLIST_FIRST(head); \
        while (*__at != (old)) __at = &SLIST_NEXT(*__at, link); \
        *__at = SLIST_NEXT(*__at, link); \
    } while (0)

#define LIST_HEAD(name, type) struct name { struct type *lh_first; }
#define LIST_HEAD_INITIALIZER(head) { 0 }
#define LIST_ENTRY(type) struct { struct type *le_next, **le_prev; }
#define LIST_FIRST(head) ((head)->lh_first)
#define LIST_NEXT(element, link) ((element)->link.le_next)
#define LIST_EMPTY(head) (!LIST_FIRST(head))
#define LIST_INIT(head) ((void)(LIST_FIRST(head) = 0))
#define LIST_FOREACH(each, head, link) __EACH(each, LIST_FIRST(head), LIST_NEXT(each, link))
#define __LIST_PUT(place, new, link) \
    do { \
        __auto_type __at = (place); \
        if ((LIST_NEXT(new, link) = *__at)) (*__at)->link.le_prev = &LIST_NEXT(new, link); \
        *__at = (new); \
        (new)->link.le_prev = __at; \
    } while (0)
#define LIST_INSERT_HEAD(head, new, link) __LIST_PUT(&LIST_FIRST(head), new, link)
#define LIST_INSERT_AFTER(old, new, link) __LIST_PUT(&LIST_NEXT(old, link), new, link)
#define LIST_INSERT_BEFORE(old, new, link) __LIST_PUT((old)->link.le_prev, new, link)
#define LIST_REMOVE(old, link) \
    do { \
        if (LIST_NEXT(old, link)) LIST_NEXT(old, link)->link.le_prev = (old)->link.le_prev; \
        *(old)->link.le_prev = LIST_NEXT(old, link); \
    } while (0)

#define STAILQ_HEAD(name, type) struct name { struct type *stqh_first, **stqh_last; }
#define STAILQ_HEAD_INITIALIZER(head) { 0, &(head).stqh_first }
#define STAILQ_ENTRY(type) struct { struct type *stqe_next; }
#define STAILQ_FIRST(head) ((head)->stqh_first)
#define STAILQ_NEXT(element, link) ((element)->link.stqe_next)
#define STAILQ_EMPTY(head) (!STAILQ_FIRST(head))
#define STAILQ_INIT(head) ((void)(STAILQ_FIRST(head) = 0, (head)->stqh_last = &STAILQ_FIRST(head)))
#define STAILQ_FOREACH(each, head, link) __EACH(each, STAILQ_FIRST(head), STAILQ_NEXT(each, link))
#define __STAILQ_PUT(head, place, new, link) \
    do { \
        __auto_type __at = (place); \
        if (!(STAILQ_NEXT(new, link) = *__at)) (head)->stqh_last = &STAILQ_NEXT(new, link); \
        *__at = (new); \
    } while (0)
#define STAILQ_INSERT_HEAD(head, new, link) __STAILQ_PUT(head, &STAILQ_FIRST(head), new, link)
#define STAILQ_INSERT_TAIL(head, new, link) __STAILQ_PUT(head, (head)->stqh_last, new, link)
#define STAILQ_INSERT_AFTER(head, old, new, link) \
    __STAILQ_PUT(head, &STAILQ_NEXT(old, link), new, link)
#define STAILQ_REMOVE_HEAD(head, link) \
    do { \
        if (!(STAILQ_FIRST(head) = STAILQ_NEXT(STAILQ_FIRST(head), link))) \
            (head)->stqh_last = &STAILQ_FIRST(head); \
    } while (0)
#define STAILQ_REMOVE(head, old, type, link) \
    do { \
        struct type **__at = &STAILQ_FIRST(head); \
        while (*__at != (old)) __at = &STAILQ_NEXT(*__at, link); \
        if (!(*__at = STAILQ_NEXT(*__at, link))) (head)->stqh_last = __at; \
    } while (0)

#define TAILQ_HEAD(name, type) struct name { struct type *tqh_first, **tqh_last; }
#define TAILQ_HEAD_INITIALIZER(head) { 0, &(head).tqh_first }
#define TAILQ_ENTRY(type) struct { struct type *tqe_next, **tqe_prev; }
#define TAILQ_FIRST(head) ((head)->tqh_first)
#define TAILQ_NEXT(element, link) ((element)->link.tqe_next)
#define TAILQ_LAST(head, name) (*((struct name *)(head)->tqh_last)->tqh_last)
#define TAILQ_PREV(element, name, link) (*((struct name *)(element)->link.tqe_prev)->tqh_last)
#define TAILQ_EMPTY(head) (!TAILQ_FIRST(head))
#define TAILQ_INIT(head) ((void)(TAILQ_FIRST(head) = 0, (head)->tqh_last = &TAILQ_FIRST(head)))
#define TAILQ_FOREACH(each, head, link) __EACH(each, TAILQ_FIRST(head), TAILQ_NEXT(each, link))
#define TAILQ_FOREACH_REVERSE(each, head, name, link) \
    __EACH(each, TAILQ_LAST(head, name), TAILQ_PREV(each, name, link))
#define __TAILQ_PUT(last, place, new, link) \
    do { \
        __auto_type __at = (place); \
        if ((TAILQ_NEXT(new, link) = *__at)) (*__at)->link.tqe_prev = &TAILQ_NEXT(new, link); \
        else last = &TAILQ_NEXT(new, link); \
        *__at = (new); \
        (new)->link.tqe_prev = __at; \
    } while (0)
#define TAILQ_INSERT_HEAD(head, new, link) \
    __TAILQ_PUT((head)->tqh_last, &TAILQ_FIRST(head), new, link)
#define TAILQ_INSERT_TAIL(head, new, link) __TAILQ_PUT((head)->tqh_last, (head)->tqh_last, new, link)
#define TAILQ_INSERT_AFTER(head, old, new, link) \
    __TAILQ_PUT((head)->tqh_last, &TAILQ_NEXT(old, link), new, link)
#define TAILQ_INSERT_BEFORE(old, new, link) __TAILQ_PUT(__at, (old)->link.tqe_prev, new, link)
#define TAILQ_REMOVE(head, old, link) \
    do { \
        if (TAILQ_NEXT(old, link)) TAILQ_NEXT(old, link)->link.tqe_prev = (old)->link.tqe_prev; \
        else (head)->tqh_last = (old)->link.tqe_prev; \
        *(old)->link.tqe_prev = TAILQ_NEXT(old, link); \
    } while (0)
