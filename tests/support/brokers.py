"""One made-up book in the layouts of brokers and exchanges. None is a real account's file."""

BOOK = [("LOH27", -7, True, 70.5), ("LOH27", 4, False, 52), ("CLH27", -2, None, None)]
BROKERS = {
    "sides under any heading": """Ticker,Way,Lots,C/P,Strike
LOH27,Sell to Open,7,C,70.5
LOH27,BOT,4,P,52
CLH27,SLD,2,,0
""",
    "sides under Position": """Symbol;Position;Qty
LOH7 C7050;Short;7
LOH7 P5200;Long;4
CLH7;Short;2
;Total;13
""",
    "titles that give the side": """Short positions
Symbol,Lots
LOH7 C7050,7
Long positions
LOH7 P5200,4

Short positions
Symbol,Lots
/CLH27,2
""",
    "Bloomberg": """Security\tPosition
\t(lots)
CLH7C 70.50 Comdty\t(7)
CLH7P    52 Comdty\t4
CLH7 Comdty\t-2
\t-5
""",
    "product and month": """Commodity,Contract Month,Put/Call,Strike Price,Long,Short
LO,Mar-27,Call,70.5,,7
LO,202703,Put,52,5,1
CL,2027-03-01,,,0,-2
""",
    "CQG": """Symbol,Size
C.US.CLEH277050,S 7
P.US.CLEH275200,L 4
F.US.CLEH27,S 2
""",
    "Trading Technologies": """Contract,BuyQty,SellQty,NetPos
LO Mar27 C7050,0,1,-7
LO Mar27 P52.00,0,0,4
CL Mar27,9,0,-2
""",
    "a clearing firm's statement": """MADE-UP STATEMENT

LONG   SHORT  CONTRACT DESCRIPTION              TRADE PRICE
-----  -----  --------------------------------  -----------
           7  CALL MAR 27 NYM CRUDE OIL 7050           0.55
    4         PUT  MAR 27 NYM CRUDE OIL 5200           0.40
           2  MAR 27 NYM CRUDE OIL                    58.10
    4      9  TOTAL
""",
    "Interactive Brokers' activity": """Statement,Header,Field Name,Field Value
Trades,Header,DataDiscriminator,Asset Category,Symbol,Quantity
Trades,Data,Order,Futures,CLH7,-2
Open Positions,Header,DataDiscriminator,Asset Category,Symbol,Quantity,Mult,Cost Price
Open Positions,Data,Summary,Stocks,CL,100,1,80
Open Positions,Data,Summary,Equity and Index Options,CL 19FEB27 80 C,1,100,2
Open Positions,Data,Summary,Options On Futures,CL 17FEB27 70.5 C,-7,"1,000",0.55
Open Positions,Data,Lot,Options On Futures,CL 17FEB27 70.5 C,-7,"1,000",0.55
Open Positions,Data,Summary,Options On Futures,CL 17FEB27 52 P,4,"1,000",0.4
Open Positions,Total,,Options On Futures,,,,
Open Positions,Data,Summary,Futures,CL 22FEB27,-2,"1,000",58.1
""",
    "tastytrade": """Symbol,Type,Quantity,Strike Price,Call/Put,Trade Price
./CLH7 LOH7  270217C70.5,FUTURES_OPTION,-7,70.5,Call,0.55
./CLH7 LOH7  270217P52,FUTURES_OPTION,4,52,Put,-0.40
/CLH7,FUTURES,-2,,,58.10
XOM,STOCK,10,,,100
""",
    "thinkorswim": """Account Trade History
,Exec Time,Side,Qty,Pos Effect,Symbol,Exp,Strike,Type
,12/1/26 09:00:00,SELL,-2,TO OPEN,/CLH27,MAR 27,,FUTURE

Options
Symbol,Option Code,Exp,Strike,Type,Qty,Trade Price
CL,CL270219C80,19 FEB 27,80,CALL,+1,2.00

Futures Options
Symbol,Option Code,Exp,Strike,Type,Qty,Trade Price
/CLH27 1/1000 MAR 27,/LOH27C70.5,/LOH27,70.5,CALL,-7,.55
/CLH27 1/1000 MAR 27,/LOH27P52,/LOH27,52,PUT,+4,.40

Futures
Symbol,Description,Exp,Qty,Trade Price
/CLH27,Crude futures,MAR 27,-2,58.10

Profits and Losses
Symbol,Description,P/L Open,P/L Day
/CLH27,Crude futures,200,5
""",
    "JSON": """[{"symbol": "LOH7 C7050", "netPosition": -7},
{"symbol": "LOH7 P5200", "netPosition": 4},
{"symbol": "CLH27.NYM", "netPosition": -2}]
""",
}
