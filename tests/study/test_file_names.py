import pytest

from skewgate.study.file_names import guess_visits
from skewgate.study.starting.meaning import Meaning

BOTH = [("P01", "D0"), ("P01", "D7"), ("P02", "D0"), ("P02", "D7")]


@pytest.mark.parametrize(
    "form",
    [
        "{p}_{t}_{n:03d}",
        "{p}-{t}-{n:03d}",
        "{p} {t}.{n:03d}",
        "{n:02d}_{p}_{t}",
        "Specimen_001_{p}_{t}_{n:03d}",
        "export_Trial 7_{p}_{t}_A{n}_A0{n}_live",
        "2024-03-0{n}_{p}_{t}",
        "{t}/{p}_Tube_00{n}",
        "{p}/{t}/{p}_{t}_001",
        "{t}_{p}_00{daily}",
    ],
)
def test_what_an_instrument_adds_is_no_part_of_the_patient(form):
    names = [form.format(p=p, t=t, n=n, daily=p[-1]) for n, (p, t) in enumerate(BOTH, 1)]
    guess = guess_visits(names)
    assert list(zip(guess.patients, guess.times, strict=True)) == BOTH and not guess.tubes


@pytest.mark.parametrize(
    ("names", "patients", "times"),
    [
        ("P01_D0_001 P01_D7_002", "P01 P01", "D0 D7"),
        ("P01_D0_001 P02_D0_002", "P01 P02", "D0 D0"),
        ("ann_W0_001 ann_W4_002 bob_W0_003", "ann ann bob", "W0 W4 W0"),
        ("S_001_D0 S_001_D7 S_002_D0", "001 001 002", "D0 D7 D0"),
        ("D0_104 D0_117 D7_104", "104 117 104", "D0 D0 D7"),
        ("p102_blood p102_lung p70_blood", "p102 p102 p70", "blood lung blood"),
        ("01-003_V1 01-003_V2 02-003_V1", "01-003 01-003 02-003", "V1 V2 V1"),
        ("01_003_V1 01_003_V2 01_004_V1 02_003_V1", "01_003 01_003 01_004 02_003", "V1 V2 V1 V1"),
        ("A_P1_D0 A_P1_D7 B_P1_D0", "A_P1 A_P1 B_P1", "D0 D7 D0"),
        ("P1_D0_001 P1_D7_002 P2_b_D0_003", "P1 P1 P2_b", "D0 D7 D0"),
        ("donor_1_pre donor_1_post donor_2_pre", "donor_1 donor_1 donor_2", "pre post pre"),
        ("D1_unstim D1_PMA D2_unstim D2_PMA", "D1 D1 D2 D2", "unstim PMA unstim PMA"),
        (
            "PBMC8_30min_patient1_Reference PBMC8_30min_patient1_BCR-XL "
            "PBMC8_30min_patient2_BCR-XL",
            "patient1 patient1 patient2",
            "Reference BCR-XL BCR-XL",
        ),
    ],
)
def test_patients_and_times(names, patients, times):
    assert guess_visits(names.split())[:3] == (tuple(patients.split()), tuple(times.split()), ())


@pytest.mark.parametrize(
    "form",
    [
        "{n:02d}_{word}_0{id}",
        "{word}-{id}",
        "{word}/mouse{id}",
        "m{id}_{word}",
        "{word}_rep{id}",
        "P{id}_{group}",
        "{site}_P{id}",
        "day{day}_00{id}",
        "mouse{id}_day{day}",
    ],
)
def test_a_count_that_starts_again_makes_no_pairs_unless_the_user_says_so(form):
    sides = [
        {"word": "Mock", "group": "healthy", "site": "Lyon", "day": 3},
        {"word": "WNV", "group": "flu", "site": "Oslo", "day": 7},
    ]
    names = [form.format(n=3 * at + n, id=n, **sides[at]) for at in (0, 1) for n in (1, 2, 3)]
    guess = guess_visits(names)
    assert len(set(guess.patients)) == 6 and len(guess.doubt) == 2
    assert set(guess.groups or guess.times) == set(guess.doubt)
    visits, tubes = (guess_visits(names, each) for each in (Meaning.VISITS, Meaning.TUBES))
    assert visits.patients[:3] == visits.patients[3:] == tubes.patients[3:]
    assert set(visits.times) == set(tubes.tubes) == set(guess.doubt)


@pytest.mark.parametrize(
    ("form", "words", "ids"),
    [
        ("P{id}_{word}", "RA SLE", "123"),
        ("{word}_{id}", "Ctrl WNV", "256"),
        ("{word}-{id}", "IgG aPD1", "ABC"),
        ("{word}_rep{id}", "sh1 sh2", "123"),
    ],
)
def test_words_that_may_be_groups_are_asked_about(form, words, ids):
    guess = guess_visits([form.format(word=word, id=at) for word in words.split() for at in ids])
    assert len(set(guess.patients)) == 6 and guess.doubt == tuple(words.split())


def test_animals_counted_afresh_in_each_group_and_day_are_not_paired():
    names = [f"{group}_{day}_{n}" for group in ("WT", "KO") for day in ("D0", "D7") for n in "123"]
    guess = guess_visits(names)
    assert len(set(guess.patients)) == 12 and guess.doubt == ("D0", "D7")


@pytest.mark.parametrize("words", ["blood tumour", "rep1 rep2", "unstim SEB"])
def test_what_one_donor_gives_several_of_is_paired(words):
    guess = guess_visits([f"donor{n}_{word}" for n in (1, 2, 3) for word in words.split()])
    assert len(set(guess.patients)) == 3 and not guess.doubt


def test_tubes_arms_and_parts():
    arms = {"P01": "drug", "P02": "placebo"}
    guess = guess_visits([f"{arms[p]}/{p}_{t}_{tube}" for p, t in BOTH for tube in ("DMSO", "CMV")])
    assert guess.tubes[:2] == ("DMSO", "CMV") and guess.groups[::4] == ("drug", "placebo")
    assert set(guess.patients) == set(arms) and not guess.has_repeats
    assert guess_visits(["P1_D0_001", "P1_D0_002", "P1_D7_003", "P2_D0_004"]).has_repeats


@pytest.mark.parametrize("names", ["Tube_001 Tube_002", "blood marrow", "A1_x B1_y"])
def test_names_that_tell_nothing(names):
    assert guess_visits(names.split()) is None
