"""What the user is told about duplicates and products of factors."""

from dispsim.datafile.levels import VERDICTS
from dispsim.datafile.notes import Notes
from dispsim.datafile.options import Spelling
from dispsim.datafile.products import is_plain_product
from dispsim.datafile.search import Found
from dispsim.support.errors import listed
from dispsim.support.names import folded


def tell_of_copies(found: Found, spelling: Spelling, notes: Notes) -> None:
    cure = f"name the factors with {spelling.factors}"
    pairs = [(factor, twin) for factor in found.factors for twin in found.twins.get(factor.name, ())]
    recoded = {factor for factor, twin in pairs if factor.coding != twin.coding}
    plain, odd = list[str](), list[str]()
    for factor, twin in pairs:
        one, other = sorted((folded(factor.name), folded(twin.name)), key=len)
        related = len(one) > 2 and one in other
        restated = related or (factor.coding != twin.coding and len(recoded) > 1 and twin.coding not in VERDICTS)
        (plain if restated or len(recoded) == len(found.factors) else odd).append(f"{twin.name} = {factor.name}")
    if plain:
        notes.readings.append(f"Duplicates of factors, not used: {listed(plain)}")
    if odd:
        notes.warn(
            f"ignored a column that is a duplicate of a factor, and always changes together with it ({listed(odd)}). "
            f"If it is another variable, their effects cannot be told apart; to choose between them, {cure}"
        )
    if found.products:
        notes.readings.append(f"Products of factors, not used: {listed(each.name for each in found.products)}")
    negated = [
        column.name
        for column, parts in found.products.items()
        if all(each.integers == [-1, 1] for each in (column, *parts)) and not is_plain_product(column, parts)
    ]
    if negated:
        notes.warn(
            f"ignored {listed(negated)}, which is the product that it names but with the opposite sign; "
            f"if it is a factor, {cure}"
        )
