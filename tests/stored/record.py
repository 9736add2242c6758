"""Write samples of each stored format, with the values that the writing release gave them.

Run it once for a release, with that release on the path: python tests/stored/record.py FOLDER
"""

import base64
import contextlib
import io
import json
import os
import pickle
import runpy
import shlex
import sys
import zlib
from pathlib import Path

import sympy as sp

PRELUDE = """
import sympy as sp
from sympy import Rational as R
from busysym import *
from busysym.symbols import *
from busysym.papers import *
discouraged = sp.Lambda(k, 1/(k + 1))
listed = lambda q: R(1, int(q)**2 % 7 + 1) if q < 30 else R(1, 9)
uniform = Uniform(0, 1)
tandem = Network([lamda, 0], [Exponential(2), Erlang(2, 8)], [[0, 1], [R(1, 5), 0]])
ring = Network(
    [lamda/9]*6, [Exponential(i + 5) for i in range(6)],
    [[R(int(j == (i + 1) % 6), 3) for j in range(6)] for i in range(6)],
)
phases = PhaseType([1, 0], [[-4, 3], [1, -5]])
log = {"arrival": [0, 1, 5, 9, 20], "departure": [2, 3, 7, 12, 21]}
"""
# What is pickled, and how the opened object x is then used.
PICKLES = {
    "MM1(lamda, mu, initial=2)": "x.waiting.mean()",
    "MG1(0.3, Gamma(R(1, 2), 1) + Deterministic(R(1, 4)))": "x.duration.moment(2)",
    "MG1(lamda, Mixture([R(1, 2), R(1, 2)], [uniform, phases]))": "x.served.variance()",
    "MG1(lamda, Hyperexponential([R(1, 4), R(3, 4)], [1, 3]))": "x.served.pmf(3)",
    "MG1(lamda, Discrete([R(1, 4), R(3, 4)]))": "x.served.pmf(3)",
    "[Pareto(3, 1), Lognormal(0, 1), Weibull(2, 1), Power(2)]": "[y.moment(2) for y in x]",
    "[General(), FromMoments([1, 3])]": "[y.moment(2) for y in x]",
    "FromTransform(1/(1 + s)**2, s)": "x.moment(2)",
    "FromDensity(2*t, t, (0, 1))": "x.moment(2)",
    "ferreira.g1(1, R(1, 2))": "x.mean()",
    "GM1(Erlang(2, 1), mu, initial=2, start='stationary')": "x.served.pmf(3)",
    "Balking(lamda, 1, discouraged, initial=2)": "x.duration.mean()",
    "Balking(lamda, 1, listed)": "x.served.mean()",
    "Balking.finite(lamda, 1, 3)": "x.duration.variance()",
    "Feedback(lamda, uniform, R(1, 5))": "x.services.pmf(2)",
    "tandem": "x.duration_from(1).mean()",
    "MGInf(lamda, Deterministic(1))": "x.duration.variance()",
    "MG1(0.5, uniform).duration": "x.mean()",
    "MG1(lamda, uniform).served": "x.mean()",
    "MG1(lamda, uniform).waiting": "x.mean()",
    "GM1(Erlang(2, 1), mu).duration": "x.mean()",
    "GM1(Erlang(2, 1), mu).served": "x.mean()",
    "Balking.finite(lamda, 1, 3).duration": "x.mean()",
    "Balking.finite(lamda, 1, 3).served": "x.mean()",
    "MGInf(lamda, Deterministic(1)).duration": "x.mean()",
    "[tandem.duration, tandem.duration_from(1)]": "[y.mean() for y in x]",
    "[tandem.served, tandem.services]": "[y.mean() for y in x]",
    "MM1(lamda, mu).duration.pdf(t)": "x",
    "MM1(lamda, mu).duration.cdf(t)": "x",
    "MG1(lamda, uniform).duration.lst(s)": "x",
    "MG1(lamda, uniform).served.pmf(n)": "x",
    "MG1(lamda, Erlang(2, mu)).duration.cdf(t)": "x",
    "MG1(lamda, Hyperexponential([R(1, 4), R(3, 4)], [1, 3])).duration.cdf(t)": "x",
    "MG1(lamda, Deterministic(1)).duration.lst(s)": "x",
    "MG1(lamda, Discrete([(i + 1)/100 for i in range(60)])).duration.lst(s)": "x",
    "MM1(lamda, mu).waiting.lst(s)": "x",
    "Lognormal(0, 1).lst(s)": "x",
    "Pareto(3, 1).lst(s)": "x",
    "GM1(uniform, 3*mu).duration.mean()": "x",
    "GM1(uniform, 3*mu).served.pmf(n)": "x",
    "Balking(lamda, 1, discouraged).duration.moment(2)": "x",
    "Balking(lamda, 1, discouraged).duration.lst(s)": "x",
    "Balking(lamda, 1, discouraged).served.pmf(n)": "x",
    "Balking(lamda, 1, listed).served.pmf(n)": "x",
    "Balking.finite(R(1, 2), 1, 4).duration.pdf(t)": "x",
    "MGInf(lamda, uniform).duration.moment(2)": "x",
    "MGInf(lamda, Gamma(R(101, 2), 40)).duration.lst(s)": "x",
    "MGInf(lamda, Exponential(mu)).duration.moment(3)": "x",
    "tandem.served.pmf(n)": "x",
    "tandem.services.pmf(n)": "x",
    "tandem.duration.lst(s)": "x",
    "tandem.services.pgf(z)": "x",
    "ring.services.pgf(z)": "x",
    "ring.served.pmf(n)": "x",
    "MGInf(lamda, Deterministic(1)).duration.moment(41)": "x",
    "lambdify([rho], MG1(rho, Erlang(2, 2)).duration.lst(1), where=rho < 1)": "x(0.5)",
    "MG1(0.5, uniform).duration.to_scipy()": "x.cdf(2)",
    "tandem.subs({lamda: 0.5}).served.to_scipy()": "x.pmf(2)",
    "smith.moment_table(2)": "x[1, 1]",
    "catalog['haight:4']": "len(x.latex()) > 0",
    "busy_periods(log)": "[len(x), sum(x.duration), sum(x.served)]",
    "compare(MM1(1, 2), log)": "len(str(x)) > 0",
}
DERIVATIONS = [
    "MG1(lamda, General()).duration.derive_moment(2)",
    "MG1(0.5, uniform, initial=r).served.derive_moment(1)",
    "MM1(lamda, mu).derive_joint_moment(duration=1, waiting=1)",
    "MM1(lamda, mu).served.derive_pmf(n)",
    "GM1(Erlang(2, 1), mu).duration.derive_moment(1)",
    "GM1(uniform, 3).served.derive_moment(1)",
    "GM1(Erlang(2, 1), mu).served.derive_pmf(3)",
    "Balking(lamda, 1, discouraged).duration.derive_moment(1)",
    "Balking.finite(lamda, 1, 3).served.derive_pmf(3)",
    "MGInf(lamda, Deterministic(1)).duration.derive_moment(2)",
    "tandem.duration.derive_moment(1)",
    "tandem.duration_from(1).derive_moment(1)",
    "tandem.served.derive_moment(1)",
    "tandem.services.derive_moment(1)",
    "tandem.served.derive_pmf(2)",
    "tandem.services.derive_pmf(2)",
    "haight.derive_eq9(Erlang(2, mu), n)",
    "haight.derive_eq26(Erlang(2, lamda), 3)",
    "smith.derive_gamma(1, 1)",
    "mm1_letter.derive_arrivals_departures(2, 1)",
    "enns_wignall.derive_utilization(tandem)",
    "enns_wignall.derive_visits(tandem)",
    "enns_wignall.derive_transforms(tandem)",
    "enns_wignall.derive_mean(tandem)",
    "ferreira.derive_transform(Deterministic(1))",
    "ferreira.derive_eta(Deterministic(1))",
]
PICKLES |= dict.fromkeys(DERIVATIONS, "[x.result, len(x.steps), len(x.latex()) > 0, x.check()]")
NETWORK = """\
arrival_rates = ["lamda", 0]
services = ["Exponential(2)", "Erlang(2, 8)"]
routing = [[0, 1], ["1/5", 0]]
"""
COMMANDS = [
    "moments E3/M/1 --order 1",
    "pmf M/G/1 --service 'Uniform(0, 1)' -n n",
    "moments M/G/inf --service 'Uniform(0, 1)' --order 2",
    "moments M/M/1 --joining '1/(q + 1)' --order 2",
    "pmf M/M/1 --joining '1/(q + 1)' -n n",
    "pmf network.toml --of services -n n",
    "pmf network.toml -n n",
    "derive enns-wignall:4.8 --network network.toml",
    "derive smith:gamma -i 1 -j 1 --check",
    "cdf M/M/1 --at 1,5 --tail --arrival-rate 0.8 --service-rate 1",
]


def floats(value):
    """Any result as a list of floats, at one point."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple | sp.MatrixBase):
        return [x for part in value for x in floats(part)]
    value = sp.S(int(value) if isinstance(value, bool) else value)
    named = {"mu": 2, "t": 3, "b_1": sp.S.Half}
    point = {
        x: 4 if x.is_integer else named.get(x.name, sp.Rational(3, 7)) for x in value.free_symbols
    }
    return [float(sp.N(value.subs(point), 15))]


def namespace():
    names = {}
    exec(PRELUDE, names)
    return names


def output(command, form):
    from busysym.cli import main

    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([*shlex.split(command), "--format", form])
    return out.getvalue()


def module_values(source, folder):
    path = Path(folder) / "stored_module.py"
    path.write_text(source, encoding="utf-8")
    try:
        names = runpy.run_path(str(path))
    finally:
        path.unlink()
    return floats(names["results"] if "results" in names else names["result"])


def unpacked(text):
    return zlib.decompress(base64.b85decode(text))


def write(name, rows):
    lines = (json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
    Path(name).write_text("".join(lines), encoding="utf-8")


def pickle_rows():
    names = namespace()
    for call, use in PICKLES.items():
        stored = pickle.dumps(eval(call, names))
        values = floats(eval(use, names | {"x": pickle.loads(stored)}))
        packed = base64.b85encode(zlib.compress(stored, 9)).decode()
        yield {"call": call, "use": use, "values": values, "pickle": packed}


def command_rows():
    for command in COMMANDS:
        source, fields = output(command, "python"), json.loads(output(command, "json"))
        values = module_values(source, ".")
        yield {"command": command, "values": values, "module": source, "json": fields}


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    Path("network.toml").write_text(NETWORK, encoding="utf-8")
    write("pickles.jsonl", pickle_rows())
    write("commands.jsonl", command_rows())
