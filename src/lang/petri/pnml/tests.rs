use super::*;

/// A net of `p`, `q` and `t`, with `more` on its second line.
fn read(more: &str) -> Result<Petri, (usize, String)> {
    let nodes = "<place id='p'/><place id='q'/><transition id='t'/>";
    let text = format!("<pnml><net>{nodes}\n{more}\n</net></pnml>");
    parse(&text, true).map_err(|errors| errors.render("n.pnml", &text).located()[0].clone())
}

/// `attributes>children` as an element.
fn element(start: &str, labels: &str) -> String {
    let name = start.split(' ').next().unwrap();
    format!("<{start} {labels}</{name}>")
}

fn arc(labels: &str) -> String {
    element("arc source='p' target='t'", labels)
}

fn place(labels: &str) -> String {
    element("place id='r'", labels)
}

fn transition(labels: &str) -> String {
    element("transition id='u'", labels)
}

#[track_caller]
fn assert_refused(more: &str, cause: &str) {
    let Err((line, message)) = read(more) else { panic!("accepted: {more}") };
    assert!(line == 2 && message.contains(cause), "{more}\nline {line}: {message}");
}

const TOOL: &str = "<toolspecific tool='e'><text>7</text><value>7</value></toolspecific>";

#[test]
fn weights_and_read_arcs_are_read_however_they_are_written() {
    let cases = [
        (arc(">"), (1, 0)),
        (arc("><inscription><value/><graphics/></inscription>"), (1, 0)),
        (arc(&format!("><inscription>{TOOL}</inscription>")), (1, 0)),
        (arc(&format!("><inscription>{TOOL}<text>2<!-- -->3</text></inscription>")), (23, 0)),
        (arc("><inscription><value>Red,0,Default,2</value></inscription>"), (2, 0)),
        (arc("type='timed' inscription='[0,inf)' weight='3'>"), (3, 0)),
        (arc("type='normal' inscription='1' weight='3'>"), (3, 0)),
        (arc("><inhibitor><text>false</text></inhibitor>"), (1, 0)),
        (element("inputArc source='p' target='t'", "inscription='2'>"), (2, 0)),
        (element("outputArc source='t' target='p'", "weight='2'>"), (0, 2)),
        (arc("><type value='test'/><inscription><text>2</text></inscription>"), (2, 2)),
        (arc("><arctype><text>Read</text></arctype>"), (1, 1)),
        (element("arc source='t' target='p'", "type='read'>"), (1, 1)),
        (element("readArc source='p' target='t'", ">"), (1, 1)),
    ];
    for (more, expected) in cases {
        let Transition { pre, post } = &read(&more).expect(&more).net.transitions[0];
        assert_eq!((pre.get(0), post.get(0)), expected, "{more}");
    }
}

#[test]
fn other_arcs_are_refused_by_name() {
    for (labels, cause) in [
        ("type='tapnInhibitor'>", "`tapnInhibitor` arc"),
        ("arctype='inhibitor'>", "`inhibitor` arc"),
        ("><type><text>reset</text></type>", "`reset` arc"),
        ("><type><inhibitor/></type>", "`inhibitor` within `type`"),
        ("><type value='normal'><text>reset</text></type>", "says both"),
        ("><inhibitor/>", "`inhibitor` arc"),
        ("><inscription><inhibitor><value/></inhibitor></inscription>", "`inhibitor` arc"),
        ("><toolspecific><inhibitor>true</inhibitor></toolspecific>", "`inhibitor` arc"),
        ("><inscription><structure><x/></structure></inscription>", "`structure` within"),
        ("><inscription><value><token/></value></inscription>", "`token` within"),
        ("><inscription><expression>2</expression></inscription>", "`expression` within"),
        ("><inscription><text>#(q)</text></inscription>", "found `#(q)`"),
        ("weight='2'><inscription><text>3</text></inscription>", "an earlier label"),
        ("><hlinscription/>", "coloured arc"),
        ("type='timed' inscription='[2,5]'>", "time interval"),
        ("type='transport'>", "`transport` arc"),
        ("><flush/>", "`flush` on an arc"),
        ("flush='yes'>", "`flush` on an arc"),
    ] {
        assert_refused(&arc(labels), cause);
    }
    assert_refused("<resetArc source='p' target='t'/>", "`reset` arc");
    assert_refused("<equalArc source='p' target='t'/>", "`equalArc` on a net");
}

#[test]
fn markings_are_read_or_refused() {
    for (labels, tokens) in [
        (&format!("><initialMarking>{TOOL}<text>1</text></initialMarking>")[..], 1),
        (&format!("><initialMarking>{TOOL}</initialMarking>"), 0),
        ("initialMarking='2' invariant='&lt; inf' positionX='1'>", 2),
        ("><initialmarking>3</initialmarking><capacity><value>0</value></capacity>", 3),
        ("><marking><value>4</value></marking>", 4),
    ] {
        assert_eq!(read(&place(labels)).unwrap().net.initial.get(2), tokens, "{labels}");
    }
    for (labels, cause) in [
        ("><initialMarking><token/><token/></initialMarking>", "`token` within"),
        ("><initialMarking count='2'/>", "`count` within"),
        ("><initialMarking><text>1</text><text>2</text></initialMarking>", "says both"),
        ("><initialMarking><value>A,1,A,2</value></initialMarking>", "counted twice"),
        ("><initialMarking>1</initialMarking><initialMarking>2</initialMarking>", "earlier"),
        ("><type><text>T</text><structure/></type>", "coloured place"),
        ("type='continuous'>", "`continuous`"),
        ("capacity='1'>", "capacity"),
        ("><tokens>2</tokens>", "`tokens` on a place"),
    ] {
        assert_refused(&place(labels), cause);
    }
    let reference = element("referencePlace id='r' ref='p'", "initialMarking='1'>");
    assert_refused(&reference, "`initialMarking` on a reference");
    let named = place(&format!("><name>{TOOL}<text>own</text></name>"));
    assert_eq!(read(&named).unwrap().places[2].name, "own");
}

#[test]
fn guards_priorities_and_intervals_are_refused_unless_they_say_nothing() {
    for (labels, cause) in [
        ("><condition><text>false</text></condition>", "guard"),
        ("><condition><structure><lessthan/></structure></condition>", "guard"),
        ("><guard><value>x</value></guard>", "guard"),
        ("guard='x &gt; 1'>", "guard"),
        ("><toolspecific tool='e'><data guard='x'/></toolspecific>", "guard"),
        ("><priority><value>2</value></priority>", "priority"),
        ("><delay><interval/></delay>", "time interval"),
        ("><type><text>XOR</text></type>", "`XOR`"),
        ("><enabling>x</enabling>", "`enabling` on a transition"),
    ] {
        assert_refused(&transition(labels), cause);
    }
    for labels in [
        "guard=''><condition><text>True</text></condition>",
        "><priority><value>1</value></priority><rate><value>0.5</value></rate>",
        "priority='5' timed='true'>",
    ] {
        assert_eq!(read(&transition(labels)).unwrap().transitions.len(), 2);
    }
}

#[test]
fn each_final_marking_that_holds_a_token_is_a_target() {
    let marking = |p: u32, q: u32| {
        let entry = |id, count| format!("<place idref='{id}'><text>{count}</text></place>");
        format!("<marking>{}{}</marking>", entry("p", p), entry("q", q))
    };
    let markings = [marking(0, 2), marking(0, 0), marking(1, 1)].concat();
    let targets = read(&format!("<finalmarkings>{markings}</finalmarkings>")).unwrap().net.targets;
    assert_eq!(targets, [Marking::of([1, 1]), Marking::of([0, 1])]);
    assert_eq!(read("<finalmarkings><marking/></finalmarkings>").unwrap().net.targets, []);
    let on_place = read(&place("><finalMarking><text>1</text></finalMarking>"));
    assert_eq!(on_place.unwrap().net.targets, [Marking::of([2])]);
    for (entry, cause) in [("<place idref='z'/>", "no place"), ("<place idref='p'/>", "how many")] {
        assert_refused(
            &format!("<finalmarkings><marking>{entry}</marking></finalmarkings>"),
            cause,
        );
    }
}

#[test]
fn a_word_that_is_an_id_and_another_name_has_to_say_which() {
    let petri = read(&place("><name><text>q</text></name>")).unwrap();
    let cause = petri.target("q>=1").unwrap_err().to_string();
    assert!(cause.contains("one place's id and another's name"), "{cause}");
    assert_eq!(petri.target("id:q>=1,r>=2").unwrap(), Marking::of([1, 2, 2]));

    let ours = "<toolspecific tool='dcps'><target>q>=1</target></toolspecific>";
    let petri = read(&format!("{}{ours}", place("name='q'>"))).unwrap();
    assert_eq!(petri.net.targets, [Marking::of([1])]);
}
