"""The 1920 revision's schedules and states, with made-up classes for each schedule."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    """Dollars, from Michelbacher's Exhibit VIII."""

    number: str
    name: str
    payroll: int
    death_and_total: int
    all_other: int
    medical: int
    average_value: int
    classes: str

    @property
    def industry_group(self) -> str:
        number = int(self.number)
        return "Manufacturing" if 5 <= number <= 25 else "Contracting" if 26 <= number <= 28 else "All other"


SCHEDULES = [
    Schedule("1", "Agriculture", 100_477_800, 388_500, 756_514, 172_893, 3_500,
             "Farms|Market gardens|Orchards|Florists|Threshing"),
    Schedule("2", "Mining", 82_389_300, 1_754_300, 1_121_256, 218_823, 5_300,
             "Coal mining|Ore mining|Clay pits|Salt mining|Oil wells"),
    Schedule("3", "Metallurgy", 67_260_100, 768_500, 776_812, 194_419, 5_300,
             "Smelting|Blast furnaces|Ore milling|Steel making|Gold refining"),
    Schedule("4", "Quarrying", 59_586_200, 1_097_100, 1_090_793, 216_940, 5_300,
             "Stone quarries|Slate quarries|Sand and gravel|Lime works|Stone crushing"),
    Schedule("5", "Food", 503_725_600, 1_088_500, 3_061_044, 839_535, 3_500,
             "Bakeries|Flour mills|Canneries|Packing houses|Creameries"),
    Schedule("6", "Textiles", 857_477_100, 714_000, 2_847_202, 737_140, 3_500,
             "Cotton spinning|Woollen mills|Silk weaving|Knitting mills|Dye works"),
    Schedule("7", "Clothing", 606_890_200, 175_000, 758_558, 303_194, 3_500,
             "Tailoring|Shirt making|Hat making|Millinery|Glove making"),
    Schedule("8", "Laundries", 58_795_000, 59_500, 396_348, 80_145, 3_500,
             "Steam laundries|Hand laundries|Dry cleaning|Carpet cleaning|Towel supply"),
    Schedule("9", "Leather", 342_164_500, 280_000, 1_246_127, 331_266, 3_500,
             "Tanneries|Boots and shoes|Harness making|Leather belting|Trunks and bags"),
    Schedule("10", "Rubber", 101_618_800, 189_200, 721_842, 191_406, 4_400,
             "Tyres|Rubber footwear|Rubber hose|Rubber reclaiming|Rubber goods"),
    Schedule("11", "Paper & Pulp", 88_561_900, 413_600, 798_876, 230_695, 4_400,
             "Paper mills|Pulp mills|Board mills|Paper coating"),
    Schedule("12", "Paper Goods", 87_861_800, 115_500, 540_009, 166_674, 3_500,
             "Paper boxes|Envelopes|Paper bags|Wallpaper"),
    Schedule("13", "Printing", 266_948_400, 193_600, 900_171, 222_679, 4_400,
             "Job printing|Newspapers|Bookbinding|Lithography"),
    Schedule("14", "Wood", 416_254_300, 1_494_500, 4_964_772, 1_061_560, 3_500,
             "Sawmills|Planing mills|Furniture|Cooperage"),
    Schedule("17", "Metal Forming", 777_796_700, 1_702_800, 7_022_644, 2_044_430, 4_400,
             "Iron foundries|Rolling mills|Forging|Wire drawing"),
    Schedule("18", "Machine Shops", 698_801_200, 1_086_800, 5_174_554, 1_687_111, 4_400,
             "Machine shops|Engine building|Pump making|Tool making"),
    Schedule("19", "Fine Machines", 208_517_700, 115_500, 690_694, 216_903, 3_500,
             "Clocks and watches|Typewriters|Instruments|Sewing machines"),
    Schedule("20", "Vehicles", 210_208_100, 308_000, 1_441_559, 441_343, 4_400,
             "Motor cars|Wagons|Railway cars|Bicycles"),
    Schedule("21", "Stone Products", 83_286_700, 281_600, 678_406, 143_162, 4_400,
             "Stone cutting|Cement works|Plaster mills|Concrete blocks"),
    Schedule("22", "Clay Products", 54_958_900, 189_200, 351_545, 72_035, 4_400,
             "Brickyards|Potteries|Tile works|Sewer pipe"),
    Schedule("23", "Glass", 105_563_200, 92_400, 485_412, 165_962, 4_400,
             "Bottle works|Plate glass|Glass cutting|Mirrors"),
    Schedule("24", "Chemicals", 207_579_400, 1_302_400, 1_713_397, 444_621, 4_400,
             "Acid works|Paint and varnish|Soap making|Fertilisers"),
    Schedule("25", "Misc. Mfg.", 60_489_000, 83_600, 231_482, 70_005, 4_400,
             "Brushes|Buttons|Toys|Umbrellas"),
    Schedule("26", "Contracting", 287_795_000, 2_219_000, 3_763_017, 810_761, 3_500,
             "Road building|Excavation|Sewer laying|Tunnelling"),
    Schedule("27", "Erection", 768_349_100, 6_714_700, 10_413_497, 2_020_765, 5_300,
             "Carpentry|Masonry|Steel erection|Roofing"),
    Schedule("28", "Shipbuilding", 63_349_700, 466_400, 747_119, 169_511, 5_300,
             "Steel ships|Wooden boats|Ship repair|Dry docks"),
    Schedule("29", "Vessel Operation", 28_252_500, 245_100, 238_526, 44_232, 1_900,
             "Tugs|Ferries|Barges|Dredging"),
    Schedule("30", "Stevedoring", 46_558_400, 273_700, 1_715_616, 228_783, 2_300,
             "Stevedoring|Coal docks|Freight handling|Grain elevators"),
    Schedule("31", "R.R. Operation", 60_992_300, 704_900, 512_654, 124_393, 5_300,
             "Street railways|Steam railways|Car barns|Track upkeep"),
    Schedule("32", "Trucking", 443_285_700, 2_899_600, 3_920_223, 987_724, 4_400,
             "Trucking|Coal dealers|Ice dealers|Livery stables"),
    Schedule("33", "Public Util.", 78_300_600, 1_065_300, 618_656, 183_527, 5_300,
             "Electric light|Gas works|Waterworks|Telephones"),
    Schedule("34", "Commercial", 1_285_659_900, 2_240_000, 5_220_226, 1_486_011, 3_500,
             "Retail stores|Wholesale stores|Warehouses|Lumber yards"),
    Schedule("35", "Clerical", 2_332_710_300, 402_500, 736_292, 216_518, 3_500,
             "Clerical offices|Salespeople|Draughting|Auditors"),
    Schedule("36", "Care, Custody", 473_888_100, 1_092_000, 1_530_336, 398_223, 3_500,
             "Hotels|Restaurants|Hospitals|Building care"),
    Schedule("37", "Miscellaneous", 38_245_500, 220_500, 214_233, 43_603, 3_500,
             "Theatres|Cemeteries|Undertakers|Bill posting"),
]  # fmt: skip

# Each state's region, and its payroll in millions in Exhibit VII.
STATES = {
    "NY": ("Eastern", 2983), "PA": ("Eastern", 2266), "MA": ("Eastern", 1620), "NJ": ("Eastern", 763),
    "IL": ("Central", 744), "CA": ("Western", 726), "MI": ("Central", 399), "CT": ("Eastern", 387),
    "WI": ("Central", 306), "IN": ("Central", 273), "MN": ("Central", 213), "MD": ("Eastern", 171),
    "TX": ("Southern", 165), "ME": ("Eastern", 160), "IA": ("Central", 142), "RI": ("Eastern", 126),
    "CO": ("Western", 100), "OK": ("Southern", 78), "KY": ("Southern", 75), "NE": ("Central", 58),
    "LA": ("Southern", 55), "VT": ("Eastern", 43), "KS": ("Central", 37), "MT": ("Western", 33),
    "UT": ("Western", 30),
}  # fmt: skip
