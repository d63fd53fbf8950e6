"""Logs as they are recorded, and tables as they are laid out."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

import cmcx
from cmcx import limits
from cmcx.formats.detect import read_model
from cmcx.formats.reading import ReadOptions
from tests.formats.results import assert_doubt, doubts, moves, written


def lines(text):
    return text.replace(" ; ", "\n")


TWO_EPISODES = "a x>b; c y>d"


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("episode,state,action ; 1,a,x ; 2,c,y ; 1,b,x ; 2,d,y", None),
        ("run,episode,state,action ; 1,1,a,x ; 1,1,b,x ; 2,1,c,y ; 2,1,d,y", None),
        ("episode_id,obs,action ; 1,a,x ; ,b,x ; 2,c,y ; ,d,y", None),
        ("episode,state,action ; 1,a,x ; 1,b,x ; episode,state,action ; 1,c,y ; 1,d,y", None),
        ("episode,step,state,action ; 1,1,b,x ; 2,0,c,y ; 1,0,a,x ; 2,1,d,y", None),
        ("t,state,action ; s,-, ; 0,a,x ; 1,b,x ; 0,c,y ; 1,d,y", None),
        ("step,state,action ; 0,a,x ; 1,b,x ; 7,c,y ; 8,d,y", None),
        ("state,action,done ; a,x,False ; b,x,True ; c,y,0 ; d,y,1", None),
        ("state,action ; a,x ; b, ; c,y ; d", None),
        ("state,action ; a,x ; b,NA ; c,y ; d,NA", "cmc.names"),
        ("state,action ; a,x ; b,x ;  ; c,y ; d,y", "cmc.table"),
        ("user_id,state,action ; 7,a,x ; 8,c,y ; 7,b,x ; 8,d,y", "cmc.columns.episode"),
        ("session,event,new_state ; 1,boot,a ; 1,x,b ; 2,boot,c ; 2,y,d", None),
        (
            "case,time,state,event ; 1,2024-03-02 10:00,b,x ; 2,2024-03-02 09:00,d,x ; "
            "1,2024-03-01 12:00,a,x ; 2,2024-03-01 11:00,c,y",
            None,
        ),
        ("state,action,next_state ; a,x,b ; b,x, ; c,y,d ; d,y", None),
        ("state,action,next_state ; a,x,b ; b,x,nan ; c,y,d ; d,y,None", "cmc.names"),
        ("previous_state,event,state ; a,x,b ; c,y,d", None),
        ("s_t,a_t,r_t,s_{t+1} ; a,x,0,b ; c,y,1,d", None),
        ("StateId,ActionName,NextStateId ; a,x,b ; c,y,d", None),
        ("state,event,next state,action ; a,x,b,beep ; c,y,d,buzz", "cmc.columns.control"),
        ("| from | input | to | ; |---|:---:|---| ; | a | x | b | ; | c | y | d |", None),
        ("period,state,control,next_state,gain,life ; 1,a,x,b,0.5,1 ; 2,c,y,d,0.5,2", None),
    ],
)
def test_logs(read, text, key):
    chain = read(lines(text))
    assert moves(chain) == written(TWO_EPISODES)
    assert_doubt(chain, key)


@pytest.mark.parametrize(
    ("text", "expected", "key"),
    [
        ("state,action,next ; 1,0,2.0 ; 2,0.0,3.0 ; 2,1,1.0e+00", "1 0>2; 2 0>3; 2 1>1", None),
        ("state,action,next ; 01,x,1 ; 1,x,1.5", "01 x>1; 1 x>1.5", None),
        ("state,action,next ; 1.0,x,2.0", "1.0 x>2.0", None),
        ("state,action,next ; EU,x,NA ; NA,x,EU", "EU x>NA; NA x>EU", None),
        ("period,state,control,next_state,gain,life ; 1,*,x,NA,1,1", "* x>NA", None),
        (
            "state,action,next ; *,r,a ; a,x,b ; b,r,b ; *,w,*",
            "a r>a; a x>b; b r>b; a w>a; b w>b",
            None,
        ),
        ("state,action,next ; a,x,* ; *,x,a", "a x>*; * x>a", None),
        (
            "state,action,s1,s2,reward ; s1,x,.5,.5,3 ; s2,x,,1,0",
            "s1 x>s1@0.5; s1 x>s2@0.5; s2 x>s2",
            None,
        ),
        ("action;state;P(a);P(b) ; x;a;0,25;0,75", "a x>a@0.25; a x>b@0.75", None),
        ("state,action,0,1 ; 0,0,1,3 ; 1,0,2,0", "0 0>0@0.25; 0 0>1@0.75; 1 0>0", None),
        ("Door ; state\\event,a,b,notes ; p,q,-,hm ; q,p / beep,q,", "p a>q; q a>p; q b>q", None),
        ("state,next,prev ; p,q,p ; q,q,p", "p next>q; p prev>p; q next>q; q prev>p", None),
        ("event,p,q ; go,q,p ; halt,,q", "p go>q; q go>p; q halt>q", None),
        (",p,q ; p,,go ; q,back,wait", "p go>q; q back>p; q wait>q", None),
        ("state,0,1 ; 0,1,1 ; 1,0,0", "0 0>1; 0 1>1; 1 0>0; 1 1>0", None),
        (",0,1 ; 0,1,1 ; 1,0,0", "0 0>1; 0 1>1; 1 0>0; 1 1>0", "cmc.table"),
        ("state,go,quit ; p,q,end ; q,p,", "p go>q; p quit>end; q go>p", "cmc.table"),
    ],
)
def test_names_and_layouts(read, text, expected, key):
    chain = read(lines(text))
    assert moves(chain) == written(expected)
    assert_doubt(chain, key)


def test_an_arrow_marks_a_grids_start(read):
    chain = read(lines("δ,0,1 ; *p,p,q ; ->q,p,q"))
    assert (chain.states, chain.start) == (("p", "q"), 1)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("state,action,next ; *,x,NA ; 1,x,1.0", {"names": "exact"}, "* x>NA; 1 x>1.0"),
        (
            "von,tun,nach ; a,x,b",
            {"columns": {"state": "von", "control": "tun", "next_state": "Nach"}},
            "a x>b",
        ),
        ("event,state ; x,a ; y,b", {"columns": {"next_state": "state"}}, "a y>b"),
        ("event,state ; x,a ; y,b", {"columns": {"state": "state"}}, "a x>b"),
        ("rig,state,action ; 1,a,x ; 2,c,x ; 1,b,x", {"columns": {"episode": "rig"}}, "a x>b"),
        ("state,action,goal ; a,x,b ;  ; b,x,b ; a,y,b", {"table": "log"}, "a x>b; b x>a"),
        (",0,1 ; 0,1, ; 1,0,", {"table": "controls-by-states"}, "0 0>1; 0 1>0"),
    ],
)
def test_a_key_settles_the_doubt(read, text, options, expected):
    chain = read(lines(text), **options)
    assert moves(chain) == written(expected)
    assert "cmc." not in doubts(chain)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("state,action,result ; a,x,b ; b,x,a ; a,y,a", "cmc.columns.next_state to 'result'"),
        ("state,action,probability ; a,x,1", "no next_state column"),
        ("episode,state,action ; 1,a,x ; 2,b,x", "no row is followed"),
        ("episode,state,action ; 1,a,x ; 1,b,x ; ,c,x ; 2,d,x", "line 4: '' in the column"),
        ("episode,state,action ; 1,a,x ; #REF!,b,x ; 2,d,x", "line 3: '#REF!' in the column"),
        ("episode,state,action ; 1,0, ; 1,1,", "the column 'action' is empty"),
        ("episode,state,action ; 1,,0 ; 1,,1", "the column 'state' is empty"),
        ("state,action,done ; a,x,maybe ; b,x,no", "line 2: 'maybe'"),
        ("state,action,next,probability ; a,x,,1", "line 2: the next_state is empty"),
        ("state,action,a,b ; a,x,0.5,0.4", "line 2: .* sum to 0.9"),
        ("step,mean,stderr ; 0,3.5,0 ; 1,2.5,0", "no table header"),
        ("name,town ; Ann,Oslo ; Bo,Rome", "no table header"),
    ],
)
def test_a_table_in_doubt_is_refused(read, text, words):
    with pytest.raises(cmcx.InputError, match=words):
        read(lines(text))


def test_rows_for_any_state_cannot_fill_the_memory(read):
    rows = (f"*,c{i},s{i}\n" for i in range(2000))
    with pytest.raises(cmcx.InputError, match="limit"):
        read("state,control,next_state\n" + "".join(rows))


HEADER = ["state", "control", "next_state", "probability"]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def read_book(book, **options):
    book.save("m.xlsx")
    return read_model(Path("m.xlsx"), ReadOptions(**options))


def test_a_workbook_with_a_cover_merged_cells_and_percentages():
    rows = [["Rig 7"], [], [None, *HEADER[:3], "Chance (%)"], [None, 1, "go", 1.0, 0.25]]
    book = workbook(About=[["Made by", "us"]], Model=[*rows, [None, None, None, "2", 0.75]])
    book["Model"].merge_cells("B4:B5")
    book["Model"].merge_cells("C4:C5")
    for cell in "E4", "E5":
        book["Model"][cell].number_format = "0%"
    chain = read_book(book)
    assert moves(chain) == written("1 go>1@0.25; 1 go>2@0.75")
    assert "sheet 'Model'" in chain.notes[0]


def test_of_two_sheets_the_first_is_read_unless_one_is_named():
    book = workbook(Old=[HEADER, ["a", "x", "b", 1]], New=[["state", "y"], ["c", "c"]])
    assert_doubt(read_book(book), "cmc.sheet")
    assert moves(read_book(book)) == {"a x>b"}
    assert moves(read_book(book, sheet="New")) == {"c y>c"}
    with pytest.raises(cmcx.InputError, match="Did you mean 'New'"):
        read_book(book, sheet="new")


@pytest.mark.parametrize(
    ("row", "words"),
    [(["a", "x", "b", 0.5], "sheet 'S', line 2: .* sum to 0.5"), (["a", "x", "=A2", 1], "cell C2")],
)
def test_a_fault_in_a_sheet_is_located(row, words):
    with pytest.raises(cmcx.InputError, match=words):
        read_book(workbook(S=[HEADER, row], T=[HEADER, ["a", "x", "b", 1]]))


def test_a_workbook_is_refused_by_its_unpacked_size(monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 2**20)
    workbook(S=[HEADER, ["a", "x", "b", 1]]).save("m.xlsx")
    with zipfile.ZipFile("m.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", b" " * 2**20)
    with pytest.raises(cmcx.InputError, match=r"unpacked.*limit"):
        read_model(Path("m.xlsx"))


def test_a_sheet_is_refused_by_the_cells_that_it_spans(monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 20_000)
    book = workbook(S=[HEADER, ["a", "x", "b", 1]])
    book["S"]["XFD3"] = book["S"]["XFD4"] = "far"
    with pytest.raises(cmcx.InputError, match="limit"):
        read_book(book)
